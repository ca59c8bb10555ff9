"""Rows that are no periods of sales, or may be none: totals, headings, footers and the like."""
