"""The package installed outside the checkout: as the images do it, from a wheel, and from git."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.cases import ROOT
from support.deployments import image_environment, image_steps

pytestmark = pytest.mark.install

UV = Path(sys.executable).parent / "uv"


def call(*command, cwd, env=None):
    result = subprocess.run(
        command, cwd=cwd, env=os.environ | (env or {}), capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result


def init_and_optimize(venv, folder, env=None):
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
        env=env,
    )
    assert json.loads(result.stdout)["evaluation"]["mean_power_w"] > 0
    assert (folder / "run" / "report.html").exists()
    return result


def test_the_image_s_install_steps(tmp_path):
    stage, source = "installed-with-wecopttool", tmp_path / "source"
    settings = {
        k: v.replace("/opt/wecfarm", str(tmp_path)) for k, v in image_environment(stage).items()
    }
    source.mkdir()
    for instruction, text in image_steps(stage):
        if instruction == "COPY":
            for name in text.split()[:-1]:
                (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(
                    ROOT / name, source / name
                )
        elif instruction == "RUN":
            step = text.replace("/opt/wecfarm", str(tmp_path)).replace(
                "python -m", f"{sys.executable} -m"
            )
            call("sh", "-c", step, cwd=source, env=settings)
    shutil.rmtree(source)
    call(
        tmp_path / "venv" / "bin" / "python",
        "-c",
        "import wecfarm_control.optimal.peer",
        cwd=tmp_path,
        env=settings,
    )
    cold = settings | {"WECFARM_CACHE": str(tmp_path / "cache")}
    assert "Tabulating" not in init_and_optimize(tmp_path / "venv", tmp_path, cold).stderr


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
