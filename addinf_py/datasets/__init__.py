"""The data sets that the papers and vignettes use."""

from addinf_py.datasets._load import weekly_sales, yaz

__all__ = ["weekly_sales", "yaz"]
