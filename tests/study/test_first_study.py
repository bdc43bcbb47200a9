"""What `init` writes, and the schema that editors check it with."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from jsonschema import Draft202012Validator

from support.cases import ROOT
from wecfarm import load_study
from wecfarm._cli.main import main
from wecfarm._io.yaml_files import read_yaml
from wecfarm._study.template import study_schema

SCHEMA = Draft202012Validator(json.loads(study_schema()))


def test_the_published_schema_is_the_model_s():
    published = (ROOT / "docs" / "study.schema.json").read_text()
    assert published == study_schema(), "copy the study.schema.json that `wecfarm init` writes"


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.yaml")), ids=lambda p: p.stem)
def test_the_schema_takes_every_example_as_written_and_as_stored(path):
    SCHEMA.validate(read_yaml(path))
    SCHEMA.validate(load_study(path).model_dump(mode="json"))


@pytest.mark.parametrize(
    "fault",
    [
        {"farm": {"raduis_m": 2}},
        {"farm": {"devices": 2001}},
        {"controller": "latching"},
        {"pto": {"efficiency": 80}},
    ],
)
def test_the_schema_refuses_a_wrong_key_or_value(fault):
    assert not SCHEMA.is_valid(read_yaml(ROOT / "examples" / "demo.yaml") | fault)


def test_init_for_your_own_site_leaves_nothing_to_paste(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    for name in ("a.csv", "b: c.csv"):
        rows = np.column_stack([random.uniform(1, 2, 60), random.uniform(6, 8, 60)])
        np.savetxt(tmp_path / name, rows, "%.3f", ",", header="Hs (m),Te (s)", comments="")
    lease = ROOT / "examples" / "demo_lease.geojson"
    command = ["init", "site/my.yaml", "--records", "a.csv", "b: c.csv", "--lease", str(lease)]
    refused = CliRunner().invoke(main, command)
    assert (refused.exit_code, "--from-deg" in refused.stderr) == (2, True)
    assert not (tmp_path / "site" / "my.yaml").exists()

    options = ["--from-deg", "0", "--period-kind", "energy", "--depth-m", "45"]
    assert CliRunner().invoke(main, [*command, *options]).exit_code == 0
    SCHEMA.validate(read_yaml(tmp_path / "site" / "my.yaml"))
    assert (tmp_path / "site" / "study.schema.json").read_text() == study_schema()
    site = load_study(tmp_path / "site" / "my.yaml").site
    assert (site.depth_m, site.boundary_m, site.climate.heading_deg.lowest() % 360) == (
        45,
        None,
        270,
    )
    assert site.lease == load_study(ROOT / "examples" / "demo.yaml").site.lease
