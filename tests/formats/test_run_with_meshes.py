"""A gradient search of meshed devices, as commit 850d90d stored it. Never regenerate its files."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from wecfarm import Study, evaluate, load_study, optimize, read_trials

STORED = Path(__file__).with_name("version_1") / "with_meshes"


@pytest.fixture
def unfinished(tmp_path):
    """The study and the result of the run, which is restored without its last generation."""
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        database.executescript((STORED / "run.sql").read_text())
        records = {
            name: json.loads(text) for name, text in database.execute("SELECT * FROM records")
        }
        database.executescript(
            "DELETE FROM records WHERE name = 'result' OR name LIKE '%/3/%';"
            "DELETE FROM trials WHERE generation = 3"
        )
    return Study(**records["study"]), records["result"]


def test_the_winner_opens_with_its_mesh(unfinished, embedded):
    study, result = unfinished
    winner = load_study(STORED / "best.yaml")
    assert winner.farm.device == study.farm.device
    found_w = evaluate(winner, services=embedded).mean_power_w
    assert found_w == pytest.approx(result["search_mean_power_w"], rel=0.005)


@pytest.mark.slow
def test_it_goes_on_from_its_best_trial_and_says_so(unfinished, embedded, tmp_path, caplog):
    study, result = unfinished
    before = read_trials(tmp_path)
    optimum = optimize(study, tmp_path, services=embedded, workers=1)
    assert "was begun by wecfarm 0.1.0" in caplog.text
    assert optimum.evaluations == result["evaluations"]
    assert list(optimum.trials().objective[: len(before)]) == list(before.objective)
    assert optimum.search_objective > before.objective.max()
    assert optimum.objective == pytest.approx(result["objective"], rel=0.02)
