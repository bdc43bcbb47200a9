"""A search's robust evaluation of one six-device design, beside the paper's pipeline."""

from collections import Counter
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np

import wecfarm
from benchmarks.tools import alone, duration, example, random_farm, table, timed
from wecfarm._evaluation.chain import propagate
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._study.farm import reach_m

_DESIGNS = 30
_PUBLISHED = {"hydro": "aca", "control": "wecopttool", "uq": "paper"}
_PARTS = ("hydro", "control", "whole")

Seconds = dict[str, float]


def run() -> None:
    (cold, warm), _ = alone(_fast_path)
    (baseline, jax_s), _ = alone(_published)
    table(
        ["Part", "The paper's pipeline", "Cold", "Ratio", "Warm", "Ratio"],
        [
            [
                part,
                duration(baseline[part]),
                *(
                    cell
                    for ours in (cold[part], warm[part])
                    for cell in (duration(ours), f"{baseline[part] / ours:,.0f}")
                ),
            ]
            for part in _PARTS
        ],
    )
    rest_s = baseline["whole"] - jax_s
    print(
        f"\nJAX traces and compiles for {duration(jax_s)}, or {jax_s / baseline['whole']:.0%} of "
        f"the pipeline. Without that the warm ratio is {rest_s / warm['whole']:,.0f}."
    )


class _Stopwatch:
    """Stands in for a discipline, and adds up the time that it takes."""

    def __init__(self, discipline: Any) -> None:
        self._discipline, self.seconds = discipline, 0.0
        self.statuses: Counter[str] = Counter()

    def solve(self, request: Any) -> Any:
        result, seconds = timed(self._discipline.solve, request)
        self.seconds += seconds
        self.statuses.update(getattr(result, "status", ()))
        return result


def score(study: wecfarm.Study, services: wecfarm.Services) -> tuple[Seconds, Counter[str]]:
    """The time in each part, and how the control solves ended."""
    hydro, control = _Stopwatch(services.hydro), _Stopwatch(services.control)
    watched = wecfarm.Services()
    vars(watched).update(hydro=hydro, control=control, uq=services.uq)
    _, whole_s = timed(propagate, resolved_study(study, services, searching=True), watched)
    return {"hydro": hydro.seconds, "control": control.seconds, "whole": whole_s}, control.statuses


def new_designs(study: wecfarm.Study, services: wecfarm.Services) -> Iterator[wecfarm.Study]:
    """Farms that were never solved, once neighbours of theirs have filled the hull cache."""
    farms = [random_farm(seed) for seed in range(_DESIGNS)]
    for farm in farms:
        near = farm.replace(radius_m=0.999 * reach_m(farm))
        score(study.replace(farm=near, limits={"relative_motion_drafts": None}), services)
    yield from (study.replace(farm=farm) for farm in farms)


def _fast_path() -> tuple[Seconds, Seconds]:
    import wecfarm_hydro.device.axisymmetric.bem  # noqa: F401  (neither side is timed for its imports)

    study, services = example("paper"), wecfarm.Services()
    cold, _ = score(study.replace(farm=random_farm(0)), services)
    warm = [score(design, services)[0] for design in new_designs(study, services)]
    return cold, {part: median(seconds[part] for seconds in warm) for part in _PARTS}


def _published() -> tuple[Seconds, float]:
    import jax

    import wecfarm_hydro.array.whole_array  # noqa: F401

    spans: list[tuple[float, float]] = []

    def note(event: str, start_time: float, end_time: float, **_: str | int) -> None:
        if "/compile/" in event:
            spans.append((start_time, end_time))

    jax.monitoring.register_event_time_span_listener(note)
    study = example("paper").replace(
        farm=random_farm(0), methods=_PUBLISHED, numerics={"max_sea_states": 20}
    )
    seconds, _ = score(study, wecfarm.Services())
    starts, ends = np.array(sorted(spans)).T  # traces nest, so each instant counts once
    reached = np.maximum.accumulate(np.r_[starts[0], ends])
    return seconds, float((reached[1:] - np.maximum(starts, reached[:-1])).sum())
