"""`evaluate` beside a converged answer, and whether its `numerical_error` is honest."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, product
from typing import Any

import numpy as np

import wecfarm
from benchmarks.farms import full_size
from benchmarks.tools import duration, table, timed
from wecfarm._evaluation.chain import propagate, reference_plan
from wecfarm._evaluation.resolution.choose import headings_for, resolved_study
from wecfarm._evaluation.spectrum import spectral_grid
from wecfarm._study.farm import some_devices
from wecfarm._study.model import Frequencies
from wecfarm._study.resolved import Resolution, ResolvedStudy, highest_hz, phases_matter
from wecfarm_common.contracts.placement import separations
from wecfarm_common.contracts.sizes import MAX_HARMONICS

_SIZES = (1, 4, 9, 25, 100)
_REAL: dict[str, Any] = {"pto": {"kind": "direct", "efficiency": 0.8}}
_CONTROLS: dict[str, dict[str, Any]] = {
    "Optimal, limits off": {"limits": {"force_n": None, "relative_motion_drafts": None}},
    "Optimal, limits on": {},
    "Damper": _REAL | {"controller": "damping"},
    "Spring-damper": _REAL | {"controller": "spring_damper"},
    "The same, with a rating, a cut-out and spreading": _REAL | {"controller": "spring_damper"},
}
_STATES, _STATES_IF_LARGE, _LONE_STATES = 1024, 256, 4096
_LONG_RECORDS = {60: 2, 120: 1}  # harmonics, and realisations


def run(names: Iterable[str] = _CONTROLS) -> None:
    head = ["Controller", "Devices", "Error", "Reported", "Time", "Reference's time"]
    services, rows = wecfarm.Services(), list[list[object]]()
    farms = (_farm_rows(name, services, rows) for name in names)
    table(head, chain.from_iterable(farms))
    table(["Controller", "Farms", "Error: rms, worst", "Reported: least, most", "Covered"], rows)


def _farm_rows(
    name: str, services: wecfarm.Services, summaries: list[list[object]]
) -> Iterator[list[object]]:
    """One for each farm. It then adds the controller's row to `summaries`."""
    found = []
    for study in _studies(name):
        result, seconds = timed(partial(wecfarm.evaluate, study, services=services))
        exact_w, exact_s = timed(_converged_w, resolved_study(study, services), services)
        found.append((result.mean_power_w / exact_w - 1, result.numerical_error or 0))
        shares = f"{found[-1][0]:+.2%}", f"{found[-1][1]:.2%}"
        yield [name, len(study.farm.positions_m), *shares, duration(seconds), duration(exact_s)]
    errors, reported = np.abs(found).T
    summaries.append(
        [
            name,
            len(errors),
            f"{np.sqrt(np.mean(errors**2)):.2%}, {errors.max():.2%}",
            f"{reported.min():.2%}, {reported.max():.2%}",
            int((errors <= reported).sum()),
        ]
    )


def _studies(name: str, sizes: tuple[int, ...] = _SIZES) -> Iterator[wecfarm.Study]:
    """Random hulls, on square grids and scattered at random."""
    for seed, (devices, on_a_grid) in enumerate(product(sizes, (True, False))):
        random, study = np.random.default_rng(seed), full_size(devices)
        radius_m, pitch_m = random.uniform(3, 6), random.uniform(60, 140)
        positions = np.array(study.farm.positions_m) * pitch_m / 125
        to_place = np.full(devices, not on_a_grid)
        while to_place.any():
            positions[to_place] = random.uniform(0, pitch_m * np.sqrt(devices), (to_place.sum(), 2))
            to_place = separations(positions).min(axis=1) <= 5 * radius_m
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


def _converged_w(usual: ResolvedStudy, services: wecfarm.Services) -> float:
    """The whole farm, solved exactly on a finer grid and in other sea states, over one device in
    the same; times that device's converged power."""
    grid, has_phases = usual.resolution.frequencies, phases_matter(usual)
    top_hz = max(
        highest_hz(grid), highest_hz(spectral_grid(usual, reference_plan(usual, services)))
    )
    count = int(2 * (1.2 if has_phases else 1) * top_hz / grid.step_hz)
    combs = 1 if usual.controller.is_feedback else max(grid.combs, -(-count // MAX_HARMONICS))
    finer = Frequencies(
        step_hz=grid.step_hz / 2,
        count=count,
        combs=combs,
        first=(combs + 1) // 2,
        variance_swing=grid.variance_swing * np.sqrt(combs / grid.combs / 2),
    )
    farm = usual.given.replace(methods={"uq": "sobol"}, numerics=usual.numerics.replace(seed=99))
    one = farm.replace(farm=some_devices(farm.farm, [0]))

    def power_w(study: wecfarm.Study, on: Frequencies, states: int, repeats: int) -> float:
        headings = headings_for(study, reference_plan(study, services))
        exact = Resolution(
            frequencies=on,
            headings=headings and 2 * headings,
            sea_states=states,
            realisations=repeats,
        )
        return propagate(ResolvedStudy.of(study, exact), services).mean_power_w

    devices, repeats = len(farm.farm.positions_m), 2 if has_phases else combs
    states = _STATES if devices <= (4 if has_phases else 25) else _STATES_IF_LARGE
    in_the_farm = 1.0
    if devices > 1:
        alone_w = power_w(one, finer, states, 8 if has_phases else repeats)
        in_the_farm = power_w(farm, finer, states, repeats) / alone_w
    if not has_phases:
        return in_the_farm * power_w(one, finer, _LONE_STATES, repeats)
    # At one variance. The excess falls as 1 / harmonics, which gives an endless record's.
    long_w, longer_w = (
        power_w(one, Frequencies(step_hz=highest_hz(finer) / n, count=n), _LONE_STATES, r)
        for n, r in _LONG_RECORDS.items()
    )
    return in_the_farm * (2 * longer_w - long_w)
