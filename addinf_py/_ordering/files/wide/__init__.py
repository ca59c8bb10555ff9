"""Tables with a column for each period, or for each item.

`layout` and `periods` read the header, `grid` holds the cells under it, and `layers` finds a
measure among them. `sifting` and `blanks` say what is a sale, and `melting` makes a row of each.
"""
