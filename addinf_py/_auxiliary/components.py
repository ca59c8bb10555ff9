"""The sources number by number, set against the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from addinf_py._auxiliary.evidence import Evidence
from addinf_py._auxiliary.overlap import share_of_overlap
from addinf_py._auxiliary.report import Report
from addinf_py._auxiliary.shares import spread
from addinf_py._auxiliary.studies import Studies
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats, as_integer, show

# Keeps a share where its logit is a number.
EDGE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Components:
    """The sources, flattened to one entry per number that they report."""

    names: list[str]
    data_values: Floats
    outside_values: Floats
    outside_std_errors: Floats
    own_variance: Floats
    """The covariance of what the sources' other rows say."""
    overlap: Floats
    """The share of the source's rows that are the data's own."""
    biased: Flags
    max_bias: Floats
    studies: dict[int, Studies]
    """By place, for those that are what several studies predict."""
    is_borrowed: Flags
    is_exact: Flags
    on_logit: Flags
    """Whether it is a share, beside a target that is a logarithm of odds, rates or hazards."""
    notes: list[str]
    """For the summary: how the sources were read."""

    @classmethod
    def of(cls, reports: Sequence[Report], evidence: Evidence) -> Components:
        (target, *measured), covariance = evidence.measured, evidence.moments.covariance
        k = target.span.stop
        stated_to_pooled = np.r_[np.ones(k), evidence.stated_to_pooled]
        names: list[str] = []
        std_errors: list[float] = []
        variance, overlap = np.zeros(covariance.shape), []
        for report, own in zip(reports, measured, strict=True):
            on_data = covariance[own.span, own.span]
            names += own.names(report.name)
            outside = report.covariance(on_data, own.n_rows)
            std_errors += list(np.sqrt(np.diag(outside)))
            outside = outside * np.outer(stated_to_pooled[own.span], stated_to_pooled[own.span])
            share = share_of_overlap(report, outside, on_data, own.n_rows)
            variance[own.span, own.span] = outside / (1 - share)
            overlap += [share] * report.value.size
        ours = np.array([x for own in measured for x in own.observed.value.flat])
        theirs = np.array([x for report in reports for x in report.value])
        is_lone_share = [
            own.traits.is_share and not own.observed.value.ndim
            for own in measured
            for _ in own.observed.names
        ]
        is_inside = (np.minimum(ours, theirs) > 0) & (np.maximum(ours, theirs) < 1)
        is_model = target.traits.is_logarithm and evidence.bootstrapped.is_linearised
        return cls(
            names=names,
            data_values=ours,
            outside_values=theirs,
            outside_std_errors=np.array(std_errors),
            own_variance=variance[k:, k:],
            overlap=np.array(overlap),
            biased=np.array([flag for report in reports for flag in report.biased], bool),
            max_bias=np.array([bound for report in reports for bound in report.max_bias]),
            studies={
                own.span.start - k: report.studies
                for report, own in zip(reports, measured, strict=True)
                if report.studies
            },
            is_borrowed=np.array([r.variance is None for r in reports for _ in r.value], bool),
            is_exact=np.array([flag for report in reports for flag in report.is_exact], bool),
            on_logit=np.array(is_lone_share, bool) & is_inside & is_model,
            notes=[note for report in reports for note in _notes(report)],
        )

    @property
    def gap(self) -> Floats:
        """Between the data and the source's other rows."""
        ours, theirs, on = self.data_values, self.outside_values, self.on_logit
        gap = ours - theirs
        # With few events a model is far from a straight line in their share, but not in its logit.
        gap[on] = (logit(ours[on]) - logit(theirs[on])) * spread(ours[on]) ** 2
        return gap / (1 - self.overlap)

    @property
    def variance(self) -> Floats:
        """Of the outside values, on the scale of `gap`."""
        on, slopes = self.on_logit, np.ones(self.on_logit.size)
        slopes[on] = spread(self.data_values[on]) / spread(self.outside_values[on])
        # A borrowed variance is that of a share like the data's, so it is half-way there.
        slopes[~self.is_borrowed] **= 2
        return self.own_variance * np.outer(slopes, slopes)

    @property
    def max_bias_of_gap(self) -> Floats:
        """A bias of a source that includes the data lies all in its other rows."""
        on, bounds = self.on_logit, self.max_bias.copy()
        ends = np.clip(self.outside_values[on] + np.outer([-1, 1], bounds[on]), EDGE, 1 - EDGE)
        furthest = np.abs(logit(ends) - logit(self.outside_values[on])).max(axis=0)
        bounds[on] = furthest * spread(self.data_values[on]) ** 2 * (bounds[on] > 0)
        return bounds / (1 - self.overlap)

    def place_of(self, source: int | str) -> int:
        """The place of the component that a user named or numbered."""
        if not self.names:
            raise InputError("There is no source whose bias could be varied.")
        if not isinstance(source, str):
            return as_integer(source, "source", 0, len(self.names) - 1)
        if source not in self.names:
            raise InputError(
                f"source must be one of {self.names}, or its position in that list; got {source!r}."
            )
        return self.names.index(source)


def _notes(report: Report) -> Iterator[str]:
    if report.is_ratio:
        yield f"{report.name} gave ratios. The table above shows their logarithms."
    if report.lacks_correlations:
        yield f"{report.name} gave no correlations, so they are estimated from the data."
    if report.studies:
        yield (
            f"{report.name} is a meta-analysis of {report.studies.values.size} studies. The "
            f"standard deviation between them, tau, is {report.studies.tau:.3g}."
        )
    if report.max_bias.any():
        bound = show(report.max_bias.squeeze())
        yield f"{report.name} may have a bias of up to {bound}, and the interval allows for it."
    if not np.isclose(report.printed_total, 1, rtol=1e-9):
        total = f"{report.printed_total:g}"
        yield f"The shares of {report.name} added up to {total}, and were scaled to 1."
    if report.includes_data:
        yield f"{report.name} includes the data, so only its other rows count."
