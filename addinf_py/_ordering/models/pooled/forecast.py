"""From a panel to the model's arrays of counts, and from its fit to a forecast."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.models.interface import Forecast, Paths, Quantiles
from addinf_py._ordering.models.pooled import rounds
from addinf_py._ordering.models.pooled.calibration import calibration_curve
from addinf_py._ordering.models.pooled.demand import Demand
from addinf_py._ordering.models.pooled.design import SEASON, WEEKDAY, Design, Grid
from addinf_py._ordering.models.pooled.likelihood import Counts
from addinf_py._ordering.models.pooled.patterns import season_and_trend
from addinf_py._ordering.models.pooled.series import RECENT_STEPS, Fit
from addinf_py._ordering.models.pooled.sources import with_sources
from addinf_py._ordering.models.pooled.units import counting_units
from addinf_py._ordering.options import Work
from addinf_py._ordering.panel.gaps import MAX_PERIODS, too_long
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.status import Doubt, Rank

# No promotion multiplies an item's typical sale by this much, but a bar code does.
_ABSURD_RATIO = 1000
_TREND = "the trend"


class Pooled(Forecast):
    """A series is a group that has a period to learn from. All of them inform each other."""

    forgets = True
    _demand: Demand
    _log_factors: dict[str, Floats]
    """By name, what each part adds to the log mean of the coming periods."""

    def __init__(self, panel: Panel, work: Work) -> None:
        super().__init__(panel, work)
        self._is_absurd = _is_absurd(panel.history)
        is_usable = panel.history.is_informative & ~self._is_absurd & panel.is_selling_day
        self.history = known = panel.history.where(is_usable)
        self.past_effects = share = panel.share_in_stock[is_usable]
        self._groups = np.flatnonzero(known.n_periods)
        self._source_doubts: list[Doubt] = []
        if not self._groups.size:
            return
        grid = Grid(known, panel.coming, panel.calendar)
        if np.prod(grid.shape) > MAX_PERIODS:
            raise too_long(panel.calendar, panel.history)
        design = Design(grid, panel, is_usable)
        fit = self._fit(grid, design, share)
        self._curve = calibration_curve(fit.ranks, grid.laid_out(known.sold_out))

        if panel.outside:
            alone = self._demand.mean
            self._demand, self._source_doubts = with_sources(
                self._demand, panel, self._groups, self._unit
            )
            self._log_factors["outside sources"] = np.log(self._demand.mean / alone)
        known_ahead = (x for name, x in self._log_factors.items() if name not in (WEEKDAY, _TREND))
        self.coming_effects[self._groups] = np.exp(sum(known_ahead))
        for name, changes in design.reported(fit.present.effects).items():
            self.effects[name] = np.full(known.n_groups, np.nan)
            self.effects[name][self._groups] = changes
        in_cells, is_odd = np.zeros(grid.shape, bool), self._is_absurd & panel.is_recent
        in_cells[:, -RECENT_STEPS:] = fit.is_odd
        is_odd[is_usable] = in_cells[grid.cells]
        self.odd = panel.history.where(is_odd)

    def _fit(self, grid: Grid, design: Design, share: Floats) -> Fit:
        """Set the coming demand, and the factors on it and on the past. Return the fit."""
        panel, known, fitted = self.panel, self.history, self._groups
        unit, is_whole, finest = counting_units(
            known, is_recent=grid.cells[1] >= grid.shape[1] - RECENT_STEPS
        )
        self._unit, self._is_whole, self._finest = unit[fitted], is_whole[fitted], finest[fitted]
        sales = np.round(known.sales / unit[known.group], 6)
        counts = Counts(*map(grid.laid_out, (sales, np.ones(sales.size, bool), known.sold_out)))
        groupings = [pd.factorize(keys.iloc[fitted])[0] for _, keys in panel.groups.keys.items()]

        def fit_with(factors: Floats) -> tuple[Fit, Floats]:
            # Levels are measured from the mean sales. Half a unit keeps that of no sales finite.
            usual = np.log((known.total(sales)[fitted] + 0.5) / known.total(factors)[fitted])
            offset = usual[:, None, None] + grid.laid_out(np.log(factors))
            return rounds.fit(counts, offset, design, groupings, self.work), usual[:, None]

        # What is known in advance is fitted first, so that a promotion does not pass for a season.
        first, explained = None, share
        if panel.covariates or panel.holidays or panel.yearly:
            first = fit_with(share)
            explained = share * np.exp(design.known_in_advance(first[0].present.effects))
        season, trend = season_and_trend(
            sales=np.where(counts.is_known, counts.sales, np.nan),
            exposure=np.where(counts.is_known, grid.laid_out(explained), np.nan),
            year=grid.steps_per_year,
            n_ahead=grid.steps_ahead[-1],
        )
        past, coming = grid.cells[:2], np.s_[:, grid.shape[1] - 1 + grid.steps_ahead]
        if first is None or season.any() or trend.any():
            first = fit_with(share * np.exp((season + trend)[past]))
        fit, usual = first

        offset, effects = usual + (season + trend)[coming], fit.present.effects
        self._demand = Demand(fit.present, offset, design.of_coming(), grid.steps_ahead)
        self.past_effects = share * np.exp(season[past] + design.known_in_advance(effects))
        factors = design.coming_by_name(effects)
        factors[SEASON] = factors.get(SEASON, 0) + season[coming]
        self._log_factors = factors | {_TREND: trend[coming]}
        return fit

    def calibrated(self, fractiles: Floats) -> Floats:
        return np.interp(fractiles, *self._curve) if self._groups.size else fractiles

    def parts(self, group: int) -> dict[str, Floats]:
        series = np.searchsorted(self._groups, group)
        factors = {name: np.exp(logs[series]) for name, logs in self._log_factors.items()}
        level = self._demand.mean[series] * self._unit[series] / np.prod([*factors.values()], 0)
        factors[WEEKDAY] = factors[WEEKDAY] * self.panel.sells[group]
        steps = level * np.cumprod([np.ones_like(level), *factors.values()], axis=0)
        return {"the level": level} | dict(zip(factors, np.diff(steps, axis=0), strict=True))

    def quantiles(self, fractiles: Floats) -> Quantiles:
        panel, groups = self.panel, self._groups
        numbers = np.full((3, *panel.is_open.shape), np.nan)
        if groups.size:
            # The median only holds the place of a group that asks for none.
            asked = self.calibrated(np.nan_to_num(fractiles[groups], nan=0.5))
            order, (low, high) = self._demand.quantiles(asked), self._demand.limits(asked)
            counts = np.array([order, np.minimum(low, order), np.maximum(high, order)])
            counts[:, panel.is_idle[groups][:, panel.coming % 7]] = 0
            scale = np.round(1 / self._finest)[:, None]
            numbers[:, groups] = np.round(counts * self._unit[:, None] * scale) / scale
            numbers[:, np.isnan(fractiles)] = np.nan
        return Quantiles(numbers[0], numbers[1], numbers[2], doubts=list(self._doubts()))

    def paths(self, group: int) -> Paths:
        series, demand = int(np.searchsorted(self._groups, group)), self._demand
        alpha, variance = demand.alpha[series, 0], demand.present.log_alpha.variance[series]
        units = self._unit[series], self._is_whole[series], self._finest[series]
        return Paths(demand.log_mean[series], demand.factors(series), alpha, variance, *units)

    def _doubts(self) -> Iterator[Doubt]:
        history = self.panel.history
        for entry in np.flatnonzero(self._is_absurd):
            text = (
                f"a sale of {history.sales[entry]:,.15g} is far above the others, and is left out."
            )
            doubt = Doubt([history.group[entry]], "sale left out", Rank.ORDER, text)
            yield from doubt.only_if(self.panel.is_recent[entry])
        yield from self._source_doubts
        if self._groups.size:
            stuck = self._groups[~self._demand.present.converged]
            text = "the pooled fit did not converge. Try another model."
            yield Doubt(stuck, "not converged", Rank.ORDER, text)


def _is_absurd(history: History) -> Flags:
    """A bar code in place of a quantity would also bend the profile that other groups borrow."""
    n_selling = np.maximum(history.count(history.sales > 0), 1)
    typical = np.exp(history.total(np.log1p(history.sales)) / n_selling)
    return history.sales > _ABSURD_RATIO * typical[history.group]
