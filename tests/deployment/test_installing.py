"""The package installed outside the checkout: from a wheel, and from git."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support.cases import ROOT

pytestmark = pytest.mark.install

UV = Path(sys.executable).parent / "uv"


def call(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


def init_and_optimize(venv, folder):
    call(venv / "bin" / "wecfarm", "init", cwd=folder)
    text = (folder / "study.yaml").read_text().replace("generations: 30", "generations: 1")
    (folder / "study.yaml").write_text(text.replace("population: 16", "population: 4"))
    result = call(
        venv / "bin" / "wecfarm",
        "optimize",
        "study.yaml",
        "--out",
        "run",
        "--json",
        cwd=folder,
    )
    assert json.loads(result.stdout)["evaluation"]["mean_power_w"] > 0
    assert (folder / "run" / "report.html").exists()


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_new_user_s_first_study(tmp_path, origin):
    call(UV, "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    if origin == "wheel":
        call(UV, "build", "--out-dir", tmp_path, ROOT, cwd=tmp_path)
    package = next(tmp_path.glob("*.whl")) if origin == "wheel" else f"git+{ROOT.as_uri()}"
    call(UV, "pip", "install", "--compile-bytecode", "--python", "venv", package, cwd=tmp_path)
    installed = {path.name for path in tmp_path.glob("venv/lib/*/site-packages/*")}
    assert not installed & {"services", "orchestrator", "common", "protos", "jax"}
    init_and_optimize(tmp_path / "venv", tmp_path)


def test_every_library_but_capytaine_has_a_wheel_for_linux_on_arm64(tmp_path):
    """The images compile only Capytaine."""
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]
    wanted = [f"--group={name}" for name in groups if name.startswith("image-")]
    locked = call(UV, "pip", "compile", "-c", "requirements.lock", *wanted, cwd=ROOT).stdout
    (tmp_path / "wanted.txt").write_text(re.sub(r"(?m)^capytaine==.*", "", locked))
    platform = "--python-platform=aarch64-manylinux_2_36", "--only-binary=:all:", "--no-deps"
    assert "scipy==" in call(UV, "pip", "compile", *platform, "wanted.txt", cwd=tmp_path).stdout
