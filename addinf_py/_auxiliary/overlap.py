"""Taking the data's own rows out of a source that includes them.

If the data are the share f of the source's rows, then to first order its value is f times theirs
plus 1 - f times that of the other rows. Those are independent of the data. Their gap to the data
and their variance are the source's, each divided by 1 - f.
"""

from __future__ import annotations

import numpy as np

from addinf_py._auxiliary.report import Report
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats

# A share that comes from two variances has their noise, which 1 / (1 - f) would blow up near 1.
_LARGEST_ESTIMATED_SHARE = 0.9


def share_of_overlap(report: Report, outside: Floats, on_data: Floats, n_rows: float) -> float:
    """f: from the numbers of rows, or else from the source's variance over the data's."""
    if not report.includes_data:
        return 0.0
    if report.n is not None:
        if report.n <= n_rows:
            raise InputError(
                f"With includes_data=True, the source {report.name} must have more rows than the "
                f"data's {n_rows:g}; got n={report.n:g}. Count the data's rows in n too."
            )
        return n_rows / report.n
    varies = np.diag(on_data) > 0
    if not varies.any():
        return 0.0
    share = float(np.mean(np.diag(outside)[varies] / np.diag(on_data)[varies]))
    if share > 1:
        warn(
            f"The source {report.name} includes the data, yet it is less precise than the data "
            "alone. Check its uncertainty, and give its number of rows as n= beside it."
        )
    return min(share, _LARGEST_ESTIMATED_SHARE)
