"""`evaluate` beside a converged answer, and whether its `numerical_error` is honest."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import wecfarm
from benchmarks.farms import full_size
from benchmarks.tools import table
from wecfarm._evaluation.chain import propagate, settled
from wecfarm_common.contracts.placement import separations

_SIZES = (1, 4, 9, 25)
_REAL: dict[str, Any] = {"pto": {"kind": "direct", "efficiency": 0.8}}
_CONTROLS: dict[str, dict[str, Any]] = {
    "Optimal, limits off": {"limits": {"force_n": None, "relative_motion_drafts": None}},
    "Optimal, limits on": {},
    "Damper": _REAL | {"controller": "damping"},
    "Spring-damper": _REAL | {"controller": "spring_damper"},
    "The same, with a rating, a cut-out and spreading": _REAL | {"controller": "spring_damper"},
}
_REFERENCE_STATES = 1024


def run() -> None:
    head = ["Controller", "Farms", "Error: rms, worst", "Reported: least, most", "Covered"]
    table(head, map(_row, _CONTROLS))


def _row(name: str) -> list[object]:
    services = wecfarm.Services()
    errors, reported = np.abs([_errors(study, services) for study in _studies(name)]).T
    return [
        name,
        len(errors),
        f"{np.sqrt(np.mean(errors**2)):.2%}, {errors.max():.2%}",
        f"{reported.min():.2%}, {reported.max():.2%}",
        int((errors <= reported).sum()),
    ]


def _studies(name: str, sizes: tuple[int, ...] = _SIZES) -> Iterator[wecfarm.Study]:
    """Random hulls, on square grids and scattered at random."""
    for seed, (devices, on_a_grid) in enumerate(product(sizes, (True, False))):
        random, study = np.random.default_rng(seed), full_size(devices)
        radius_m, pitch_m = random.uniform(3, 6), random.uniform(60, 140)
        positions = np.array(study.farm.positions_m) * pitch_m / 125
        while not on_a_grid:
            positions = random.uniform(0, pitch_m * np.sqrt(devices), (devices, 2))
            on_a_grid = separations(positions).min() > 5 * radius_m
        farm = {
            "radius_m": radius_m,
            "draft_m": radius_m * random.uniform(0.4, 1),
            "positions_m": positions,
        }
        changes = _CONTROLS[name] | {"numerics": {"seed": seed, "interpolate_hull": True}}
        site = study.site.replace(boundary_m=None)
        if "controller" in changes:
            farm["drag_coefficient"] = 1.0
        else:
            farm |= {"pto_inertia_kg_m2": 44.5, "pto_stiffness_nm_per_rad": -100 * radius_m**2}
        if "rating" in name:
            farm["rated_power_w"] = 3e4 * radius_m
            site = site.replace(spectrum={"spreading_s": 10})
            changes["limits"] = study.limits.replace(cut_out_hs_m=random.uniform(3.5, 6))
        yield study.replace(farm=farm, site=site, **changes)


def _errors(study: wecfarm.Study, services: wecfarm.Services) -> tuple[float, float]:
    """The true error and the reported one. The reference has other sea states, 16 times as many,
    half the frequency step, a wider band and twice the headings."""
    result, usual = wecfarm.evaluate(study, services=services), settled(study, services)
    grid, headings = result.frequencies, usual.numerics.headings
    count = int(2.4 * grid.count)
    combs = 1 if study.controller.is_feedback else max(grid.combs, -(-count // 200))
    exact = study.replace(
        frequencies={
            "step_hz": grid.step_hz / 2,
            "count": count,
            "combs": combs,
            "first": (combs + 1) // 2,
        },
        methods={"uq": "sobol"},
        numerics=study.numerics.replace(
            sea_states=_REFERENCE_STATES, headings=headings and 2 * headings, seed=99
        ),
    )
    exact_w = propagate(settled(exact, services), services).mean_power_w
    return result.mean_power_w / exact_w - 1, result.numerical_error or 0
