"""What `addinf_power` returns in R, from `power`."""

from __future__ import annotations

from typing import Any

from addinf_py._auxiliary.power import power
from addinf_py._inputs import as_number
from addinf_py.r._answering.study import Study
from addinf_py.r._link.wire import with_na


def planned(study: Study, request: dict[str, Any], nboots: int, alternative: str) -> dict[str, Any]:
    def number(name: str) -> Any:
        given = with_na(request[name])
        is_one = given is not None and len(given) == 1
        return None if given is None else as_number(given[0] if is_one else given, name)

    drifting = None
    if request["source"] is not None:
        drifting = study.places_in_means.index(int(number("source")) - 1)
    table = power(
        study.data,
        study.target,
        study.sources,
        effect=number("effect"),
        n=with_na(request["n"]),
        drift=with_na(request["drift"]),
        alpha=number("alpha"),
        alternative=alternative,
        conditional=bool(request["conditional"][0]),
        null=number("null"),
        source=drifting,
        n_resamples=nboots,
        rng=study.rng,
        progress=False,
        **study.design,
    ).table
    for statistic in study.in_r:
        statistic.warn_if_wild()
    return {
        name.replace("_i_", "_I_").replace("_", "."): table[name].to_numpy(float) for name in table
    }
