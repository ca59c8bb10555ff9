"""The sources number by number, set against the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from addinf_py._auxiliary.measured import Measured
from addinf_py._auxiliary.overlap import share_of_overlap
from addinf_py._auxiliary.report import Report
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats, as_integer


@dataclass(frozen=True, kw_only=True)
class Components:
    """The sources, flattened to one entry per number that they report."""

    names: list[str]
    data_values: Floats
    outside_values: Floats
    outside_std_errors: Floats
    variance: Floats
    """The covariance of what the sources' other rows say."""
    overlap: Floats
    """The share of the source's rows that are the data's own."""
    biased: Flags
    is_borrowed: Flags
    notes: list[str]
    """For the summary: how the sources were read."""

    @classmethod
    def of(
        cls,
        reports: Sequence[Report],
        measured: Sequence[Measured],
        covariance: Floats,
        stated_to_pooled: Floats,
    ) -> Components:
        """`measured` has the sources' statistics, and the arrays the target's rows too."""
        names: list[str] = []
        std_errors: list[float] = []
        blocks, overlap = [], []
        for report, own in zip(reports, measured, strict=True):
            on_data = covariance[own.span, own.span]
            names += own.names(report.name)
            outside = report.covariance(on_data, own.n_rows)
            std_errors += list(np.sqrt(np.diag(outside)))
            outside = outside * np.outer(stated_to_pooled[own.span], stated_to_pooled[own.span])
            share = share_of_overlap(report, outside, on_data, own.n_rows)
            blocks.append(outside / (1 - share))
            overlap += [share] * report.value.size
        return cls(
            names=names,
            data_values=np.array([x for own in measured for x in own.observed.value.flat]),
            outside_values=np.array([x for report in reports for x in report.value]),
            outside_std_errors=np.array(std_errors),
            variance=block_diag(np.empty((0, 0)), *blocks),
            overlap=np.array(overlap),
            biased=np.array([flag for report in reports for flag in report.biased], bool),
            is_borrowed=np.array([r.variance is None for r in reports for _ in r.value], bool),
            notes=[note for report in reports for note in _notes(report)],
        )

    @property
    def gap(self) -> Floats:
        """Between the data and the source's other rows."""
        return (self.data_values - self.outside_values) / (1 - self.overlap)

    def place_of(self, source: int | str) -> int:
        """The place of the component that a user named or numbered."""
        if not self.names:
            raise InputError("There is no source whose bias could be varied.")
        if not isinstance(source, str):
            return as_integer(source, "source", 0, len(self.names) - 1)
        if source not in self.names:
            raise InputError(f"source must be one of {self.names}, or a place; got {source!r}.")
        return self.names.index(source)


def _notes(report: Report) -> Iterator[str]:
    if report.is_ratio:
        yield f"{report.name} gave ratios. Its rows above show their logarithms."
    if report.lacks_correlations:
        yield f"{report.name} gave no correlations, so they are borrowed from the data's resamples."
    if report.includes_data:
        yield f"{report.name} includes the data, so only its other rows count."
