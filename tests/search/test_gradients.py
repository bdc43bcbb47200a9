"""The gradient of a whole study, and the strategy that follows it."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from support.cases import COSTS, ONE_SEA, ROOT, real_study, small_study
from support.devices import flap
from support.runs import search
from wecfarm import differentiate, load_study, optimize
from wecfarm._evaluation.chain import propagate
from wecfarm._evaluation.objectives import objective
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._search.space.design import Design
from wecfarm._search.space.grids import GridSpace
from wecfarm._search.space.rules import Clearances, violations
from wecfarm_common.contracts.placement import separations

SPREAD = {"spectrum": {"spreading_s": 8}}
FIXED_GAINS = {"kind": "spring_damper", "damping": 3e5, "stiffness": -2e5}
FLAPS = {
    "radius_m": None,
    "draft_m": None,
    "drag_coefficient": 0,
    "device": flap(),
    "yaw_deg": [0, 20, -35],
}
INTERLEAVED = {"step_hz": 0.025, "count": 10, "combs": 2}
STEPS = {
    "positions_m": 2e-3,
    "yaw_deg": 1e-2,
    "pto_inertia_kg_m2": 1e-3,
    "pto_stiffness_nm_per_rad": 1e-3,
    "controller_damping": 30,
    "controller_stiffness": 30,
    "rated_power_w": 0.1,
}
CASES = {
    "tuned, spread, lcoe": (
        real_study(
            {"rated_power_w": 9e4},
            SPREAD,
            costs=COSTS,
            search={"objective": "lcoe"},
            limits={"force_n": 1.5e6, "cut_out_hs_m": 4},
        ),
        ["positions_m", "rated_power_w"],
        1e-5,
    ),
    "fixed gains, cvar, implied rating": (
        real_study(
            controller=FIXED_GAINS,
            costs=COSTS,
            search={"objective": "lcoe", "risk": {"measure": "cvar"}},
        ),
        ["positions_m", "controller_damping", "controller_stiffness"],
        1e-5,
    ),
    "yawed flaps": (
        real_study(
            FLAPS, ONE_SEA | SPREAD, controller="damping", numerics={}, limits={"force_n": None}
        ),
        ["positions_m", "yaw_deg"],
        1e-5,
    ),
    "optimal, interleaved, less a deviation": (
        small_study(
            frequencies=INTERLEAVED,
            limits={"force_n": None, "relative_motion_drafts": None},
            search={"risk": {"measure": "mean_minus_std", "k": 0.3}},
        ),
        ["positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"],
        1e-5,
    ),
    "optimal, at its limits": (
        small_study(site=ONE_SEA, frequencies=INTERLEAVED, limits={"force_n": 6e3}),
        ["positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"],
        1e-3,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_meets_central_differences(embedded, case):
    study, names, tolerance = CASES[case]
    study, random = resolved_study(study, embedded), np.random.default_rng(0)
    gradient, design = differentiate(study, services=embedded), Design.of(study)

    def value(**changes):
        moved = replace(design, **changes).study(study)
        return objective(moved, propagate(moved, embedded))

    assert gradient.objective == pytest.approx(value(), rel=1e-9)
    for name in names:
        derivatives, at = getattr(gradient, name), getattr(design, name)
        step = STEPS[name] * np.sign(derivatives) * random.uniform(0.5, 1, np.shape(at))
        difference = (value(**{name: at + step}) - value(**{name: at - step})) / 2
        assert np.sum(derivatives * step) == pytest.approx(difference, rel=tolerance), name


def test_the_gradient_is_the_same_served(embedded, remote):
    study = CASES["yawed flaps"][0]
    assert differentiate(study, services=remote) == differentiate(study, services=embedded)


LEASE = load_study(ROOT / "examples" / "demo.yaml").site.lease
ON_A_LEASE = real_study(
    {"positions_m": (), "devices": 5, "drag_coefficient": 0},
    {"sea_state": {"hs_m": 2, "tp_s": 8, "heading_deg": 20}, "lease": LEASE},
    controller=FIXED_GAINS,
    search={
        "objective": "power",
        "strategy": "gradient",
        "population": 6,
        "generations": 16,
        "fixed": ["radius_m", "draft_m"],
    },
)


@pytest.fixture(scope="module")
def searched(tmp_path_factory, embedded):
    folder = tmp_path_factory.mktemp("run")
    return folder, optimize(ON_A_LEASE, folder, services=embedded, workers=1)


def test_the_free_layout_beats_the_best_grid_inside_the_lease(searched):
    folder, optimum = searched
    assert optimum.search_objective > optimum.best_grid_objective
    assert "better than the best grid" in (folder / "report.html").read_text()
    assert not violations(ON_A_LEASE, Design.of(optimum.study(ON_A_LEASE)))
    points = [
        f["geometry"]["coordinates"]
        for f in json.loads((folder / "layout.geojson").read_text())["features"]
    ]
    assert shapely.contains_xy(
        shapely.geometry.shape(LEASE.model_dump()), *np.transpose(points)
    ).all()
    with (folder / "tables" / "devices.csv").open() as file:
        rows = [
            [float(row["longitude_deg"]), float(row["latitude_deg"])]
            for row in csv.DictReader(file)
        ]
    assert np.array(rows) == pytest.approx(np.array(points), abs=1e-7)


def test_a_broken_gradient_stage_and_a_continued_one_keep_their_trials(
    searched, tmp_path, embedded, remote
):
    def interrupt(progress):
        if progress.generation == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(ON_A_LEASE, tmp_path, embedded, on_progress=interrupt)
    assert search(ON_A_LEASE, tmp_path, remote, workers=None) == searched[1]

    seen, longer = [], ON_A_LEASE.replace(search=ON_A_LEASE.search.replace(generations=19))
    continued = search(longer, tmp_path, embedded, on_progress=seen.append)
    assert [progress.generation for progress in seen if progress.phase == "search"] == [17, 18, 19]
    assert continued.search_objective >= searched[1].search_objective


@given(st.lists(st.floats(0, 1), min_size=6, max_size=6))
def test_every_grid_keeps_the_rules_and_is_what_it_says(shape):
    design, grid = GridSpace(ON_A_LEASE).laid_out(np.array(shape))
    assert not violations(ON_A_LEASE, design)
    offsets = (
        (design.positions_m - design.positions_m[0])
        @ [1, 1j]
        / np.exp(1j * np.radians(grid.angle_deg))
    )
    rows = offsets.imag / grid.row_pitch_m
    places = offsets.real / grid.pitch_m - rows * grid.stagger
    assert np.r_[rows, places] == pytest.approx(np.r_[rows, places].round(), abs=1e-6)
    assert len(set(rows.round())) == grid.rows


def test_a_grid_layout_ends_at_a_grid_and_fixed_gains_are_searched(tmp_path, embedded):
    on_grids = ON_A_LEASE.search.replace(strategy="staged", layout="grid", generations=4)
    study = ON_A_LEASE.replace(search=on_grids, bounds={"controller_damping": [5e4, 2e5]})
    optimum = search(study, tmp_path, embedded)
    assert optimum.search_objective == optimum.best_grid_objective
    distances = separations(np.array(optimum.farm.positions_m))
    assert distances.min() >= min(optimum.best_grid.pitch_m, optimum.best_grid.row_pitch_m) - 1e-6
    assert 5e4 <= optimum.controller.damping <= 2e5
    assert load_study(tmp_path / "best.yaml").controller == optimum.controller


@given(st.floats(-30, 130), st.floats(-30, 130))
def test_a_clearance_is_the_signed_distance_to_the_edge(x_m, y_m):
    area = shapely.Polygon(
        [(0, 0), (100, 10), (90, 100), (50, 60), (0, 90)], [[(20, 20), (40, 20), (30, 40)]]
    )
    point = np.array([[x_m, y_m]])
    clearances, _ = Clearances.around(point, 1.0, area).at(point)
    distance = area.boundary.distance(shapely.Point(point))
    assert clearances.min() == pytest.approx(
        distance if shapely.contains_xy(area, x_m, y_m) else -distance, abs=1e-6
    )
