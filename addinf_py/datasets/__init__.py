"""The data sets that the papers and vignettes use."""

from addinf_py.datasets._load import bakery, weekly_sales, yaz

__all__ = ["bakery", "weekly_sales", "yaz"]
