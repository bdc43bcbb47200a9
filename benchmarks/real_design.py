"""One design of a search for six full-size devices, on one core."""

import numpy as np

import wecfarm
from benchmarks.farms import realistic
from benchmarks.tools import alone, duration, table, timed
from wecfarm._evaluation.chain import propagate
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._study.resolved import harmonics

_DESIGNS = 30


def run() -> None:
    table(["Frequencies", "Headings", "Median", "Slowest"], [alone(_new_designs)[0]])


def _new_designs() -> list[str]:
    """Six new full-size devices over a climate, with tuned gains, drag and spreading."""
    services, random = wecfarm.Services(), np.random.default_rng(0)
    study = resolved_study(realistic(6), services, searching=True)
    hulls = [
        {"radius_m": r, "draft_m": r * random.uniform(0.5, 1)}
        for r in random.uniform(3.5, 5, _DESIGNS)
    ]
    seconds = []
    for factor in (0.999, 1):  # the first round fills the hull cache with their neighbours
        farms = [
            study.farm.replace(**{key: factor * size for key, size in hull.items()})
            for hull in hulls
        ]
        seconds = [timed(propagate, study.replace(farm=farm), services)[1] for farm in farms]
    sizes = len(harmonics(study.resolution.frequencies)), study.resolution.headings
    return [*map(str, sizes), duration(float(np.median(seconds))), duration(max(seconds))]
