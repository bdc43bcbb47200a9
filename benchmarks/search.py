"""How near a six-device search comes to the best single device, over five seeds."""

import tempfile
from collections.abc import Iterator

import wecfarm
from benchmarks.tools import duration, example, table, timed

_GENERATIONS = 80
_SEEDS = range(1, 6)
# The power per volume, in W/m3, of the best single device under the paper's marginals.
_CASES = {
    "force limit only": (217_000, {"relative_motion_drafts": None, "static_stability": False}),
    "default limits": (1105, {}),
}


def run() -> None:
    head = ["Limits", "Strategy", "Share of the single device, by seed", "Time for a seed"]
    table(head, _rows())


def _rows() -> Iterator[list[str]]:
    for strategy in ("staged", "paper"):
        for case, (single, limits) in _CASES.items():
            shares, seconds = [], 0.0
            for seed in _SEEDS:
                search = {"strategy": strategy, "generations": _GENERATIONS, "seed": seed}
                study = example("paper").replace(limits=limits, search=search)
                with tempfile.TemporaryDirectory() as folder:
                    optimum, took = timed(wecfarm.optimize, study, folder)
                shares.append(f"{optimum.evaluation.power_per_volume_w_m3 / single:.1%}")
                seconds += took
            yield [case, strategy, ", ".join(shares), duration(seconds / len(_SEEDS))]
