"""The model's layout of periods, and the columns whose effects it learns.

The effects are those of weekdays, holidays, the yearly season and covariates. Each block of them
starts from two spreads: that of the table's effects, and that by which a group differs.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.models.pooled.curvature import flattened, times
from addinf_py._ordering.models.pooled.effects import Block
from addinf_py._ordering.models.pooled.series import RECENT_STEPS
from addinf_py._ordering.panel.covariates import Covariate
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.holidays import Holidays
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.panel.periods import Calendar

WEEKDAY, SEASON = "the weekday", "the season"
# A weekday is commonly a quarter above or below the others, and groups differ by a tenth.
_WEEKDAYS = Block(7, 0.25, 0.1)
# A profile seldom changes, so the old steps keep close to the recent ones unless they insist.
_OLD_WEEKDAYS = Block(7, 0.05, 0.05)
# A promotion or a holiday may well halve or double demand.
_COVARIATE = Block(1, 0.5, 0.15)
_HOLIDAYS = Block(3, 0.3, 0.1)
# A holiday on a shop's best weekday costs more than one on its worst.
_HOLIDAY_BY_WEEKDAY = Block(7, 0.15, 0.05)
# Four harmonics can draw a season as short as six weeks.
_N_HARMONICS = 4
_YEARLY = Block(2 * _N_HARMONICS, 0.2, 0.1)
_DAYS_PER_YEAR = 365.2425


class Grid:
    """A cell for each fitted group, step of the level and season: for days, week and weekday.

    The steps reach up to the first coming period. A pause of over two years, as a mistyped date
    makes, is cut short by whole years, so that it takes little time and the season keeps its place.
    """

    def __init__(self, history: History, coming: Indices, calendar: Calendar) -> None:
        n_seasons = 7 if calendar.unit == "day" else 1
        cycle, season = np.divmod(history.period - coming[0], n_seasons)
        cycles, place = np.unique(np.r_[cycle, -1], return_inverse=True)
        self.steps_per_year = calendar.per_year / n_seasons
        pauses, year = np.diff(cycles), max(round(self.steps_per_year), 1)
        steps = np.r_[0, np.cumsum(np.minimum(pauses, year + pauses % year))]
        self.calendar, self.coming = calendar, coming
        self.groups = np.flatnonzero(history.n_periods)
        self.shape = (self.groups.size, int(steps[-1]) + 1, n_seasons)
        self.cells = (np.searchsorted(self.groups, history.group), steps[place[:-1]], season)
        """For each entry of the history."""
        cycle_of_step = cycles[np.searchsorted(steps, np.arange(self.shape[1]))]
        self.past = coming[0] + n_seasons * cycle_of_step[:, None] + np.arange(n_seasons)
        """The period of each step and season."""
        self.steps_ahead = np.arange(coming.size) // n_seasons + 1

    def laid_out(self, values: Any) -> Any:
        """Return the cells, with a value for each entry of the history and 0 elsewhere."""
        cells = np.zeros(self.shape, values.dtype)
        cells[self.cells] = values
        return cells

    def weekday_columns(self, periods: Indices) -> Floats:
        """They add up to 0 over the table's weekdays, which leaves their mean to the level.

        The effect of a weekday without sales would otherwise be free to stand in for the level.
        """
        is_seen = np.roll(np.bincount(self.cells[2], minlength=7) > 0, self.coming[0] % 7)
        return (np.diag(is_seen) - np.outer(is_seen, is_seen) / is_seen.sum())[periods % 7]

    def shared(self, columns: Callable[[Indices], Floats]) -> tuple[Floats, Floats]:
        """Return the past and the coming values of columns that depend on the period alone."""
        return columns(self.past)[None], columns(self.coming)[None]


class Term(NamedTuple):
    """A block of effects, and its columns. Their first axis may hold one series for all."""

    name: str
    """In an explanation."""
    block: Block
    past: Floats
    """Shaped (series, steps, seasons, columns)."""
    coming: Floats
    """Shaped (series, coming periods, columns)."""
    reported: dict[str, Floats] | None = None
    """By name, rows of values for the columns. The effect is that of the only row, or else that
    from the lowest row to the highest. None for the weekdays, which nobody gave in advance."""


class Design:
    """The columns that all series share are stored once, and spread out a batch at a time."""

    def __init__(self, grid: Grid, panel: Panel, is_usable: Flags) -> None:
        """`is_usable` marks the entries of the panel's history that the grid holds."""
        terms = _weekdays(grid) + (_holidays(grid, panel.holidays) if panel.holidays else [])
        if panel.yearly:
            terms.append(_yearly(grid))
        terms += [_covariate(grid, covariate, is_usable) for covariate in panel.covariates]
        self._grid, self._terms = grid, terms
        self.blocks = [term.block for term in terms]

    def of_past(self, series: slice) -> Floats:
        return _side_by_side([term.past for term in self._terms], series)

    def of_coming(self) -> Floats:
        return _side_by_side([term.coming for term in self._terms], slice(None))

    def known_in_advance(self, effects: Floats) -> Floats:
        """Return what it adds to log mu in each entry of the history."""
        past = np.zeros(self._grid.shape)
        for term, own in self._with_terms(effects):
            if term.reported is not None:
                past += times(flattened(term.past), own).reshape(past.shape)
        return past[self._grid.cells]

    def coming_by_name(self, effects: Floats) -> dict[str, Floats]:
        """Return what each kind of effect adds to log mu in the coming periods."""
        found: dict[str, Floats] = {}
        for term, own in self._with_terms(effects):
            found[term.name] = found.get(term.name, 0) + times(term.coming, own)
        return found

    def reported(self, effects: Floats) -> dict[str, Floats]:
        """Return by name the share by which an effect changes each series' mean."""
        found = {}
        for term, own in self._with_terms(effects):
            for name, rows in (term.reported or {}).items():
                values = own @ rows.T
                found[name] = np.expm1(np.ptp(values, axis=1) if len(rows) > 1 else values[:, 0])
        return found

    def _with_terms(self, effects: Floats) -> list[tuple[Term, Floats]]:
        ends = np.cumsum([block.size for block in self.blocks])[:-1]
        return list(zip(self._terms, np.hsplit(effects, ends), strict=True))


def _side_by_side(blocks: list[Floats], series: slice) -> Floats:
    blocks = [block[series] if len(block) > 1 else block for block in blocks]
    n_series = max(map(len, blocks))
    return np.concatenate([np.broadcast_to(b, (n_series, *b.shape[1:])) for b in blocks], axis=-1)


def _weekdays(grid: Grid) -> list[Term]:
    if grid.calendar.unit != "day":
        nothing = grid.shared(lambda periods: np.empty((*periods.shape, 0)))
        return [Term(WEEKDAY, _WEEKDAYS._replace(size=0), *nothing)]
    past, coming = grid.shared(grid.weekday_columns)
    terms = [Term(WEEKDAY, _WEEKDAYS, past, coming)]
    # Weeks in which everything was closed do not count, or a few days would set the profile.
    open_steps = np.flatnonzero(np.bincount(grid.cells[1]))
    if open_steps.size > RECENT_STEPS:
        is_old = np.arange(grid.shape[1]) < open_steps[-RECENT_STEPS]
        terms.append(Term(WEEKDAY, _OLD_WEEKDAYS, past * is_old[:, None, None], 0 * coming))
    return terms


def _holidays(grid: Grid, holidays: Holidays) -> list[Term]:
    size, columns = len(holidays.names), grid.shared(holidays.columns)
    reported = dict(zip(holidays.names, np.eye(size)[:, None], strict=True))
    terms = [Term("holidays", _HOLIDAYS._replace(size=size), *columns, reported)]
    if grid.calendar.unit == "day":
        columns = grid.shared(lambda at: grid.weekday_columns(at) * holidays.columns(at)[..., :1])
        terms.append(Term("holidays", _HOLIDAY_BY_WEEKDAY, *columns, {}))
    return terms


def _harmonics(days: Floats) -> Floats:
    """The kth is divided by k, which makes a smooth season likelier than a jagged one."""
    k = np.arange(1, _N_HARMONICS + 1)
    angles = 2 * np.pi * days[..., None] / _DAYS_PER_YEAR * k
    return np.concatenate([np.sin(angles) / k, np.cos(angles) / k], axis=-1)


def _yearly(grid: Grid) -> Term:
    columns = grid.shared(lambda periods: _harmonics(grid.calendar.dates(periods).astype(float)))
    through_year = _harmonics(np.arange(0, _DAYS_PER_YEAR, 7))
    return Term(SEASON, _YEARLY, *columns, {"the year's peak over its trough": through_year})


def _covariate(grid: Grid, covariate: Covariate, is_usable: Flags) -> Term:
    past, coming = grid.laid_out(covariate.past[is_usable]), covariate.coming[grid.groups]
    reported = {covariate.label: np.array([[covariate.reported_step]])}
    return Term(repr(covariate.name), _COVARIATE, past[..., None], coming[..., None], reported)
