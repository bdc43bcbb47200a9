"""Every example, with a coarse mesh and grid and a short search."""

import re
import subprocess
import sys

import pytest

from support.cases import ROOT, small_study
from wecfarm import load_study, optimize

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_study_runs_to_a_report(path, tmp_path, embedded):
    study, small = load_study(path), small_study()
    study = study.replace(
        frequencies=small.frequencies,
        numerics=small.numerics,
        search=study.search.replace(population=4, generations=2),
    )
    optimum = optimize(study, tmp_path, services=embedded, workers=1)
    assert optimum.objective > 0
    assert len(optimum.evaluation.device_power_w) == len(study.farm.positions_m)
    assert (tmp_path / "report.html").exists()
    if study.search.objective == "lcoe":
        assert optimum.evaluation.mean_power_w > 1e5
        assert optimum.objective == optimum.evaluation.lcoe_per_kwh


def test_the_script_finds_that_distant_devices_hardly_interact():
    printed = subprocess.check_output([sys.executable, EXAMPLES / "05_from_python.py"], text=True)
    q_factors = [float(q) for q in re.findall(r"q = (\S+)", printed)]
    assert len(q_factors) == 4
    assert q_factors[-1] == pytest.approx(1, abs=0.03)
