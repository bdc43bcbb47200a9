import csv
import json

import pytest
from playwright.sync_api import sync_playwright

from support.cases import ONE_SEA, small_study
from support.network import tool
from support.servers import run
from wecfarm import StorageError, dump_study, optimize, report_farm, report_run

NAME = "=1+1 <script>document.title = 'ran'</script>"
STUDY = small_study(name=NAME, search={"objective": "power", "population": 6, "generations": 4})


@pytest.fixture(scope="module")
def finished(tmp_path_factory, embedded):
    folder = tmp_path_factory.mktemp("run")
    optimize(STUDY, folder, services=embedded, workers=1)
    return folder


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (700, "print")])
def test_the_page_stands_alone_and_fits_its_medium(finished, width, media):
    alone, problems, requests = finished / "elsewhere" / "report.html", [], []
    alone.parent.mkdir(exist_ok=True)
    alone.write_bytes((finished / "report.html").read_bytes())
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"))
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.on("console", problems.append)
        page.on("pageerror", problems.append)
        page.on("request", lambda request: requests.append(request.url))
        page.emulate_media(media=media)
        page.goto(alone.as_uri())
        assert page.title() == page.inner_text("h1") == NAME
        assert page.locator("script").count() == 0
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 10
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("tbody tr").count() == 2
    assert (problems, requests) == ([], [alone.as_uri()])


def test_the_tables_add_up_to_the_result_and_keep_text_as_text(finished):
    mean_w = json.loads((finished / "result.json").read_text())["evaluation"]["mean_power_w"]
    states, devices = table(finished, "sea_states"), table(finished, "devices")
    assert sum(float(s["probability"]) * float(s["power_w"]) for s in states) == pytest.approx(
        mean_w
    )
    assert sum(float(device["mean_power_w"]) for device in devices) == pytest.approx(mean_w)
    assert table(finished, "summary")[0] == {"quantity": "name", "value": f"'{NAME}"}
    assert len(list((finished / "figures").glob("*.svg"))) == 10


def test_a_lost_report_is_written_again_as_it_was(finished):
    before = (finished / "report.html").read_text()
    (finished / "report.html").unlink()
    assert run("report", finished).returncode == 0
    assert (finished / "report.html").read_text() == before


def test_a_run_that_is_still_going_has_a_report(tmp_path, embedded):
    def peek(progress):
        if progress.generation == 2:
            assert "unfinished, at generation 2 of 4" in report_run(tmp_path).read_text()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(STUDY, tmp_path, services=embedded, workers=1, on_progress=peek)


def test_a_variable_on_its_bound_is_named(tmp_path, embedded):
    held = ["positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"]
    search = {"population": 8, "generations": 15, "fixed": held}
    study = small_study(site=ONE_SEA, search=search, bounds={"radius_m": [1.2, 2.5]})
    optimize(study, tmp_path, services=embedded, workers=1)
    assert "the radius is at its lower bound of 1.2 m" in (tmp_path / "report.html").read_text()


def test_evaluate_reports_on_request_with_its_warnings(tmp_path):
    study = small_study(
        farm={"radius_m": 1, "draft_m": 0.1, "devices": 1},
        site=ONE_SEA | {"spectrum": {"kind": "regular"}},
        frequencies=None,
        limits={"relative_motion_drafts": None},
    )
    (tmp_path / "study.yaml").write_text(dump_study(study))
    assert run("evaluate", "study.yaml", "--report", "out", cwd=tmp_path).returncode == 0
    assert "leaves linear theory" in (tmp_path / "out" / "report.html").read_text()


def test_a_farms_report_does_not_replace_a_runs(finished, tmp_path):
    with pytest.raises(StorageError, match="holds a run"):
        report_farm(STUDY, finished)
    refused = run("report", tmp_path)
    assert (refused.returncode, "holds no run" in refused.stderr) == (2, True)
