"""From a DataFrame of sales to orders."""
