"""A run keeps the resolutions that it chose, and its final check is the finest of them."""

from contextlib import closing
from pathlib import Path

import pytest

from support.cases import small_study
from support.runs import search
from wecfarm import load_study
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._search import final_check, stages
from wecfarm._search.store import RunStore
from wecfarm._study.resolved import harmonics

STUDY = small_study(frequencies=None, controller="damping", search={"population": 4})
DEMO = Path(__file__).parents[2] / "examples" / "demo.yaml"


def test_a_resumed_run_and_its_report_choose_no_resolution(tmp_path, embedded, monkeypatch):
    def interrupt(progress):
        if progress.generation == 1:
            raise KeyboardInterrupt

    study = STUDY.updated({"search": {"generations": 2}})
    unbroken = search(study, tmp_path / "unbroken", embedded)
    with pytest.raises(KeyboardInterrupt):
        search(study, tmp_path, embedded, on_progress=interrupt)
    monkeypatch.delattr(stages, "resolved_study")
    assert search(study, tmp_path, embedded) == unbroken

    monkeypatch.delattr(final_check, "resolved_study")
    with closing(RunStore(tmp_path)) as store:
        winner = unbroken.study(study)
        again = final_check.final_results(winner, unbroken.evaluation, store, embedded)
    assert again.outcome.mean_power_w == pytest.approx(unbroken.evaluation.mean_power_w, rel=1e-12)


@pytest.mark.slow
def test_the_final_check_is_on_no_axis_coarser_than_the_search(embedded):
    """A search allows for layouts as wide as the lease, and the winner may be narrower."""
    study = load_study(DEMO).updated({"farm": {"radius_m": 9, "draft_m": 1.8}})
    searched = resolved_study(study, embedded, searching=True)
    checked = final_check.final_study(study, embedded, searched.resolution)
    for coarse, fine in [(searched, checked), (searched.for_the_array(), checked.for_the_array())]:
        coarse, fine = coarse.resolution, fine.resolution
        assert fine.frequencies.step_hz <= coarse.frequencies.step_hz
        assert harmonics(fine.frequencies)[0] <= harmonics(coarse.frequencies)[0] * (1 + 1e-9)
        assert harmonics(fine.frequencies)[-1] >= harmonics(coarse.frequencies)[-1] * (1 - 1e-9)
        assert fine.headings >= coarse.headings
        assert fine.sea_states >= (coarse.sea_states or 64)
        assert fine.realisations >= coarse.realisations
        assert (fine.solver_tolerance or 0) <= (coarse.solver_tolerance or 0)
