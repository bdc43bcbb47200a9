"""Expected power from few sea states beside 4,096 Sobol states, over random three-device farms."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import wecfarm
from benchmarks.tools import example, random_farm, table
from wecfarm._evaluation.chain import Outcome, propagate
from wecfarm._evaluation.resolution.choose import resolved_study

_DESIGNS = 20
_LIMITS = {"off": {"force_n": None, "relative_motion_drafts": None}, "on": {}}
_WAYS = {
    "`quadrature`": ("quadrature", False),
    "`quadrature` in a search": ("quadrature", True),
    "Algorithm 1": ("paper", False),
}


def run() -> None:
    table(["Climate", "Limits", *(f"{way}: rms, worst" for way in _WAYS), "Most parked"], _rows())


def _rows() -> Iterator[list[str]]:
    services = wecfarm.Services()

    def solve(study: wecfarm.Study, uq: str, searching: bool) -> Outcome:
        study = study.replace(methods={"uq": uq})
        return propagate(resolved_study(study, services, searching=searching), services)

    for climate, (name, limits) in product(("paper", "monterey"), _LIMITS.items()):
        errors, parked = [], []
        for seed in range(_DESIGNS):
            numerics = {"seed": seed, "interpolate_hull": True}
            study = example(climate).replace(
                farm=random_farm(seed, 3), limits=limits, numerics=numerics
            )
            exact = solve(study, "sobol", False)
            means = np.array([solve(study, *way).mean_power_w for way in _WAYS.values()])
            errors.append(np.abs(means / exact.mean_power_w - 1))
            parked.append(exact.response.parked.mean())
        cells = [f"{np.sqrt(np.mean(e**2)):.1%}, {e.max():.1%}" for e in np.transpose(errors)]
        yield [climate, name, *cells, f"{max(parked):.0%}"]
