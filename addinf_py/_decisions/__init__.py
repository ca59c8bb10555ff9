"""The newsvendor and quantile optimisation."""
