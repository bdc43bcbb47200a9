import json
import signal
import sqlite3
from contextlib import closing

import numpy as np
import psutil
import pytest

from support.cases import NO_LIMITS, ONE_SEA, small_study
from support.runs import search, trial_count
from support.servers import WECFARM, Process, run, wait_for
from wecfarm import (
    InputError,
    StorageError,
    dump_study,
    evaluate,
    load_study,
    optimize,
    solve_hydro,
)
from wecfarm_common.contracts.placement import separations

STUDY = small_study(search={"population": 6, "generations": 6})


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, embedded):
    folder = tmp_path_factory.mktemp("run")
    return folder, optimize(STUDY, folder, services=embedded, workers=1)


def test_the_winner_beats_the_start_and_is_written_out(unbroken, embedded):
    folder, optimum = unbroken
    assert optimum.objective > 2 * evaluate(STUDY, services=embedded).power_per_volume_w_m3
    assert json.loads((folder / "result.json").read_text()) == optimum.model_dump(mode="json")
    assert load_study(folder / "best.yaml") == STUDY.replace(farm=optimum.farm)
    assert trial_count(folder) == optimum.evaluations
    grid = optimum.evaluation.frequencies
    assert optimum.evaluation.sea_states == 1024
    assert 0.25 <= round(grid.count * grid.step_hz, 9) < 0.25 + grid.step_hz
    assert grid.step_hz <= STUDY.frequencies.step_hz / 2


@pytest.mark.parametrize(
    ("where", "workers"),
    [
        pytest.param("embedded", 2, marks=pytest.mark.slow),
        pytest.param("remote", 1, marks=pytest.mark.slow),
        ("remote", 2),
    ],
)
def test_the_result_is_the_same_wherever_it_runs(unbroken, tmp_path, request, where, workers):
    services = request.getfixturevalue(where)
    assert search(STUDY, tmp_path, services, workers=workers) == unbroken[1]


@pytest.mark.parametrize(
    ("blow", "code"),
    [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.slow)],
)
def test_a_broken_run_resumes_to_the_same_result(unbroken, tmp_path, embedded, blow, code):
    (tmp_path / "study.yaml").write_text(dump_study(STUDY))
    command = ["optimize", tmp_path / "study.yaml", "--out", tmp_path / "run", "--json"]
    with Process([*WECFARM, *command, "--workers", 2]) as first:
        wait_for(lambda: trial_count(tmp_path / "run") > 8)
        workers = psutil.Process(first.process.pid).children()
        first.process.send_signal(blow)
        assert first.process.wait(60) == code
        assert "Traceback" not in first.log
    assert workers
    wait_for(lambda: all(not w.is_running() or w.status() == "zombie" for w in workers))
    assert not (tmp_path / "run" / "result.json").exists()
    if blow == signal.SIGINT:
        assert search(STUDY, tmp_path / "run", embedded) == unbroken[1]
    else:
        done = run(*command, "--workers", 1)
        assert json.loads(done.stdout) == unbroken[1].model_dump(mode="json")


def test_a_changed_study_is_refused(unbroken, embedded):
    changed = STUDY.replace(limits={"force_n": 1e5})
    with pytest.raises(InputError, match=r"limits.force_n: differs .* which had 260000"):
        optimize(changed, unbroken[0], services=embedded)


def test_a_second_run_in_the_same_folder_is_refused(tmp_path, embedded):
    def intrude(_):
        optimize(STUDY, tmp_path, services=embedded)

    with pytest.raises(StorageError, match="another wecfarm is running"):
        search(STUDY, tmp_path, embedded, on_progress=intrude)


def test_other_files_are_never_overwritten(tmp_path, embedded):
    (tmp_path / "best.yaml").write_text("mine")
    with pytest.raises(StorageError, match="would be overwritten"):
        optimize(STUDY, tmp_path, services=embedded)
    assert (tmp_path / "best.yaml").read_text() == "mine"


def test_a_store_from_a_newer_release_is_refused(unbroken, tmp_path, embedded):
    (tmp_path / "run.sqlite").write_bytes((unbroken[0] / "run.sqlite").read_bytes())
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(StorageError, match="newer wecfarm"):
        optimize(STUDY, tmp_path, services=embedded)


def test_a_crowded_site_gives_a_feasible_winner(tmp_path, embedded):
    study = small_study(
        farm={"radius_m": 2, "draft_m": 1, "devices": 4},
        site=ONE_SEA,
        controller="damping",
        bounds={"x_m": [-6, 6], "y_m": [-6, 6]},
        search={"objective": "power", "population": 10, "generations": 12},
    )
    farm = search(study, tmp_path, embedded).farm
    assert separations(np.array(farm.positions_m)).min() >= 5 * farm.radius_m * (1 - 1e-9)
    assert np.abs(farm.positions_m).max() <= 6


def test_the_search_finds_the_stiffness_that_tunes_a_buoy_to_a_wave(tmp_path, embedded):
    """Power peaks where the reactance vanishes: N^2 K = w^2 (m + A + N^2 I) - rho g pi r^2."""
    study = small_study(
        farm={"radius_m": 0.7, "draft_m": 1, "devices": 1},
        site=ONE_SEA | {"spectrum": {"kind": "regular"}},
        frequencies={"step_hz": 1 / 11.3, "count": 1},
        limits=NO_LIMITS,
        search={"fixed": ["radius_m", "draft_m", "pto_inertia_kg_m2"], "population": 8},
    )
    optimum, hull = search(study, tmp_path, embedded), solve_hydro(study)
    inertia = hull.mass_kg[0] + hull.added_mass_kg.item() + 144 * 2
    tuned = ((2 * np.pi / 11.3) ** 2 * inertia - hull.stiffness_n_m[0]) / 144
    assert optimum.converged
    assert optimum.farm.pto_stiffness_nm_per_rad[0] == pytest.approx(tuned, abs=0.1)


def test_a_search_that_fits_its_grid_is_caught_by_the_final_check(tmp_path, embedded):
    study = small_study(
        farm={"radius_m": 1, "draft_m": 1, "devices": 1},
        limits=NO_LIMITS,
        bounds={"pto_inertia_kg_m2": [200, 260]},
        search={"population": 8, "generations": 10},
    )
    optimum = search(study, tmp_path, embedded)
    assert optimum.objective < 0.95 * optimum.search_objective
    assert any("Trust the final check" in warning for warning in optimum.evaluation.warnings)
