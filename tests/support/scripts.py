"""The scripts in examples/services, run against services at given addresses."""

import os
import re
import subprocess
import sys

import grpc
import pytest

from support.cases import ROOT, small_study
from wecfarm import dump_study, evaluate

SCRIPTS = ROOT / "examples" / "services"


def _figures(script, *arguments, **options):
    command = [sys.executable, SCRIPTS / script, *map(str, arguments)]
    printed = subprocess.check_output(command, text=True, **options)
    return [float(number) for number in re.findall(r"([\d.]+) k?[gNW]", printed)]


def check_scripts(addresses, folder):
    assert _figures("call_hydro.py", addresses["hydro"])[0] == pytest.approx(18_655, rel=0.03)
    assert 0 < _figures("call_control.py", addresses["control"])[0] < (95_681 / 2) ** 2 / (8 * 4806)
    flux = 0.49 * 0.857 * 2 * 1.5**2 * 12.9 * 0.905
    assert _figures("call_uq.py", addresses["uq"]) == pytest.approx([flux], rel=0.02)
    (study := folder / "s.yaml").write_text(dump_study(small_study(name="example")))
    assert _figures("call_orchestrator.py", addresses["orchestrator"], study)[0] > 0
    served = os.environ | {f"WECFARM_{name.upper()}": at for name, at in addresses.items()}
    start, tuned = _figures("openmdao_farm.py", study, cwd=folder, env=served)
    assert tuned > 1.05 * start


def check_script_with_only_stubs(addresses, folder):
    protos = [str(path) for path in (ROOT / "protos").rglob("*.proto")]
    outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
    subprocess.run(
        [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT}/protos", *outputs, *protos],
        check=True,
    )
    # -S leaves out the hooks that make the checkout importable, so wecfarm is out of reach.
    bare = {"PYTHONPATH": f"{folder}:{grpc.__path__[0].removesuffix('grpc')}"}
    script = SCRIPTS / "stubs_only.py"
    disciplines = [addresses[name] for name in ("hydro", "control", "uq")]
    printed = subprocess.check_output(
        [sys.executable, "-S", script, *disciplines], env=bare, text=True
    )
    study = small_study(
        farm={"radius_m": 2, "draft_m": 1, "positions_m": [[0, 0], [0, 20]]},
        site={
            "climate": {
                "hs_m": {"distribution": "rayleigh", "scale": 1.5},
                "tp_s": {"distribution": "weibull", "shape": 3.9, "scale": 12.9},
                "heading_deg": {"distribution": "uniform", "low": -40, "high": 20},
            }
        },
        frequencies={"step_hz": 0.04, "count": 10},
        limits={"force_n": None, "relative_motion_drafts": None},
        numerics={"sea_states": 64},
    )
    assert printed == f"power {evaluate(study).mean_power_w:.1f} W\n"
