"""What version 1 stored still opens whole. The files beside this test must never be regenerated."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support.runs import search, trial_count
from support.servers import Server
from wecfarm import Optimum, OrchestratorClient, load_study, optimize, read_hydro
from wecfarm._search.final_check import final_results
from wecfarm._search.store import RunStore

STORED = Path(__file__).with_name("version_1")


def restore(name, folder):
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / f"{name}.sqlite")) as database:
        database.executescript((STORED / f"{name}.sql").read_text())


def holds(new, old):
    """Whether all of `old` is in `new`, which may have gained keys."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return new == old


def test_a_finished_run_gives_its_result_and_a_report(tmp_path, embedded):
    restore("run", tmp_path)
    optimum = optimize(load_study(STORED / "study.yaml"), tmp_path, services=embedded)
    assert holds(optimum.model_dump(mode="json"), json.loads((STORED / "result.json").read_text()))
    assert "Stored by version 1" in (tmp_path / "report.html").read_text()
    results, stored_w = optimum.evaluation.to_xarray(), optimum.evaluation.mean_power_w
    assert results.weight @ results.power_w == pytest.approx(stored_w, rel=1e-4)
    assert len(optimum.trials()) == optimum.evaluations


def test_a_stored_power_that_this_release_does_not_find_is_warned_of(embedded, caplog, tmp_path):
    optimum = Optimum(**json.loads((STORED / "result.json").read_text()))
    winner = optimum.study(load_study(STORED / "study.yaml"))
    restore("run", tmp_path)
    with closing(RunStore(tmp_path)) as store:
        final_results(winner, optimum.evaluation.replace(mean_power_w=6000), store, embedded)
    assert "stored a mean power of 6,000 W, and this release finds 6,751 W" in caplog.text


def test_an_orchestrator_resumes_a_study_that_was_running(tmp_path):
    restore("jobs", tmp_path)
    restore("run", run := tmp_path / "studies" / "old")
    with closing(sqlite3.connect(run / "run.sqlite")) as database:
        database.executescript(
            "DELETE FROM records WHERE name = 'result'; DELETE FROM trials WHERE generation = 2"
        )
    with (
        Server("orchestrator", "--data", tmp_path, "--workers", 1) as server,
        OrchestratorClient(server.address) as client,
    ):
        *_, last = client.watch("old")
        assert (last.name, last.state) == ("Stored by version 1", "finished")
        assert client.fetch("old").evaluations == trial_count(run) == 9


def test_scores_of_another_release_are_never_compared_with_new_ones(tmp_path, embedded):
    """Were its figures ten times too high, the run would still go on to the same winner."""
    study, winners = load_study(STORED / "study.yaml").updated({"search": {"generations": 4}}), []
    for factor in (1, 10):
        restore("run", folder := tmp_path / str(factor))
        with closing(sqlite3.connect(folder / "run.sqlite")) as database:
            database.executescript(
                f"UPDATE trials SET objective = {factor} * objective;"
                "DELETE FROM trials WHERE generation = 2 AND candidate > 1"
            )
        winners.append(search(study, folder, embedded))
    assert winners[0] == winners[1]
    assert winners[0].evaluations == 17


def test_coefficients_keep_their_positions():
    hydro = read_hydro(STORED / "hydro.nc")
    assert hydro.positions_m.tolist() == [[0, 0], [12, 5]]
    assert hydro.draft_m == pytest.approx([1.5, 1.5])
