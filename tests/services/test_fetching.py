"""A run's folder on its way from an orchestrator to a user's disk."""

import itertools
import json
import os
import sqlite3
from contextlib import closing

import grpc
import pytest

from support.cases import ROOT
from support.servers import stand_in
from wecfarm import OrchestratorClient, ServiceError, StorageError
from wecfarm._service import transfer
from wecfarm._service.jobs import Jobs
from wecfarm_api.v1 import orchestrator_pb2 as pb

STORED = ROOT / "tests" / "formats" / "version_1"
RESULT = (STORED / "result.json").read_text()
FILES = {
    "run.sqlite": os.urandom(5 * 2**20 + 1),
    "result.json": RESULT.encode(),
    "meshes/flotteur à vagues.stl": b"solid",
    "tables/empty.csv": b"",
}


def contents(folder):
    files = filter(os.path.isfile, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def fetch(out, **handlers):
    def results(request, context):
        return pb.FetchResultsResponse(result_json=RESULT, best_yaml="b", report_html="r")

    with stand_in(pb, FetchResults=results, **handlers) as at, OrchestratorClient(at) as client:
        return client.fetch("a", out)


@pytest.fixture
def run(tmp_path):
    for name, content in (FILES | {".lock": b""}).items():
        (path := tmp_path / "run" / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    return tmp_path / "run"


def test_every_file_arrives_though_the_stream_breaks_and_links_stay_behind(run, tmp_path):
    (tmp_path / "other.txt").write_text("not of the run")
    (run / "link.txt").symlink_to(tmp_path / "other.txt")
    attempts = itertools.count()

    def send(request, context):
        if next(attempts) == 0:
            yield from itertools.islice(transfer.pieces(run), 4)
            context.abort(grpc.StatusCode.UNAVAILABLE, "stopping")
        yield from transfer.pieces(run)

    for _ in range(2):
        fetch(tmp_path / "out", FetchRun=send)
        assert contents(tmp_path / "out") == FILES


def test_a_folder_with_other_results_is_left_as_it_is(run, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "result.json").write_text("mine")
    with pytest.raises(StorageError, match=r"result\.json would be overwritten"):
        transfer.save(transfer.pieces(run), out)
    assert contents(out) == {"result.json": b"mine"}


@pytest.mark.parametrize("name", ["../up", "tables/../../up", "{}/up", "", ".lock", "a//b", "a\0"])
def test_a_path_outside_the_run_is_refused(name, tmp_path):
    sent = [pb.FetchRunResponse(path="fine"), pb.FetchRunResponse(path=name.format(tmp_path))]
    with pytest.raises(ServiceError, match="not a file of a run"):
        transfer.save(sent, tmp_path / "a" / "out")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(("limit", "value"), [("MAX_RUN_BYTES", 2**20), ("MAX_RUN_FILES", 3)])
def test_both_ends_hold_a_run_to_its_limits(run, tmp_path, monkeypatch, limit, value):
    sent = list(transfer.pieces(run))
    monkeypatch.setattr(transfer, limit, value)
    with pytest.raises(ServiceError, match="over the limit"):
        next(transfer.pieces(run))
    with pytest.raises(ServiceError, match="over the limit"):
        transfer.save(sent, tmp_path / "out")
    assert contents(tmp_path / "out") == {}


def test_an_orchestrator_of_version_0_1_still_gives_its_three_files(tmp_path):
    fetch(tmp_path)
    assert contents(tmp_path).keys() == {"result.json", "best.yaml", "report.html"}


def test_a_study_that_version_0_1_finished_shows_its_final_check(tmp_path):
    result = json.loads(RESULT)
    progress = {"phase": "final_check", "generation": 2, "generations": 2, "evaluations": 9}
    progress["best_objective"] = result["search_objective"]
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database, database:
        database.executescript((STORED / "jobs.sql").read_text())
        database.execute(
            "UPDATE studies SET state = 'finished', progress = ?", [json.dumps(progress)]
        )
    with closing(Jobs(tmp_path)) as jobs:
        jobs.show_final_checks()  # its run is missing
        assert jobs.status("old").progress.model_dump() == progress
        jobs.run_folder("old").mkdir(parents=True)
        (jobs.run_folder("old") / "result.json").write_text(RESULT)
        jobs.show_final_checks()
        assert jobs.status("old").progress.best_objective == result["objective"]
    assert result["objective"] != result["search_objective"]
