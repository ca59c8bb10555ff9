"""The interval methods of `combine`, one in each file. `selector` chooses among them."""
