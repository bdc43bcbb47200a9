import re
from contextlib import suppress
from importlib import resources

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cases import ROOT, small_study
from wecfarm import InputError, Study, dump_study, load_study
from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Value

TEXT = """\
name: Baie de Saint-Brieuc, été
farm:
  radius_m: 2.0
  draft_m: 1
  positions_m: [[0, 0], [30, 0]]
site:
  depth_m: 60
  sea_state: {hs_m: 2.0, tp_s: 11.3, heading_deg: 045}
limits:
  force_n: 2.6e5
"""
SEA = "sea_state: {hs_m: 2.0, tp_s: 11.3, heading_deg: 045}"
CLIMATE = """climate:
    hs_m: {distribution: rayleigh, scale: 1}
    tp_s: {distribution: weibull, shape: 4, scale: 12}
    heading_deg: {distribution: fixed, value: 0}
    correlation: [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]"""


@pytest.fixture
def load(tmp_path):
    def from_content(content):
        path = tmp_path / "study.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(path)

    return from_content


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_however_it_was_saved(load, caplog, encoding, newline):
    study = load(TEXT.replace("\n", newline).encode(encoding))
    assert study.name == "Baie de Saint-Brieuc, été"
    assert (study.limits.force_n, study.site.sea_state.heading_deg) == (260_000, 45)
    assert ("is not UTF-8" in caplog.text) == (not encoding.startswith("utf"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[30, 0]", "[3, 0]", "line 5: farm.positions_m: hulls 0 and 1 overlap"),
        ("depth_m: 60", "depth_m: 0.8", "line 4: farm.draft_m: a draft of 1 m reaches the seabed"),
        ("radius_m: 2.0", "radius_m: .nan", "line 3: farm.radius_m: should be a finite number"),
        ("[30, 0]", "[30, NaN]", "line 5: farm.positions_m[1][1]: should be a finite number"),
        ("hs_m: 2.0", "hs_m: -2", "line 8: site.sea_state.hs_m: should be greater than 0"),
        (SEA, CLIMATE, "line 12: site.climate.correlation: no three variables"),
        (SEA, CLIMATE.replace("weibull", "weibul"), "did you mean 'weibull'?"),
        ("radius_m", "raduis_m", "line 3: farm.raduis_m: unknown key; did you mean 'radius_m'?"),
        ("radius_m: 2.0", "radius_m: 2,5", "write decimals with a point"),
        ("hs_m: 2.0", "hs_m: 2,5", "site.sea_state.hs_m: write decimals with a point"),
        ("[30, 0]", "[30,5, 0]", "farm.positions_m[1]: should have at most 2 entries"),
        (
            "draft_m: 1",
            "draft_m: 1\n  draft_m: 2",
            "line 4: farm.draft_m: is given again on line 5",
        ),
        ("draft_m: 1", "draft_m: 1\n  pto_inertia_kg_m2: [1, 2, 3]", "values for 2 devices"),
        ("draft_m: 1", "draft_m: true", "should be a number, not true"),
        ("  draft_m", "\tdraft_m", "line 4: is not valid YAML"),
        ("  draft_m: 1\n", "", "line 2: farm.draft_m: is required"),
        ("force_n: 2.6e5", "force_n:", "line 10: limits.force_n: has no value"),
        ("limits:", "version: 2\nlimits:", "written for a newer wecfarm"),
        (TEXT, "", "is not a study"),
        (TEXT, "a: &a [*a]", "too large or too deeply nested"),
        (TEXT, "\0\1\2\3binary", "is not a text file"),
        pytest.param(TEXT, "#" * 2**21, "larger than the limit of 1 MiB", id="huge"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(load, old, new, message):
    with pytest.raises(InputError, match=r"study\.yaml.*" + re.escape(message)):
        load(TEXT.replace(old, new))


@settings(max_examples=150)
@given(
    st.integers(0, len(TEXT)), st.integers(0, 12), st.text(":-[]{},&*!|>'\"# \n0.e_ay~", max_size=6)
)
def test_a_mangled_file_gives_a_study_or_a_message(load, at, length, inserted):
    with suppress(InputError):
        assert isinstance(load(TEXT[:at] + inserted + TEXT[at + length :]), Study)


@given(st.text(max_size=30), st.floats(0.5, 2.5), st.integers(1, 9))
def test_a_written_study_loads_as_itself(load, name, radius, devices):
    study = small_study(name=name, farm={"radius_m": radius, "draft_m": 1, "devices": devices})
    assert load(dump_study(study)) == study


@given(st.integers(1, 40), st.floats(2, 12))
def test_a_generated_layout_keeps_its_spacing(devices, spacing):
    farm = {"radius_m": 2, "draft_m": 1, "devices": devices}
    positions = np.array(small_study(farm=farm, limits={"spacing_radii": spacing}).farm.positions_m)
    assert positions.shape == (devices, 2)
    assert separations(positions).min() >= 2 * spacing


def test_the_template_s_commented_keys_are_real(load):
    template = resources.files("wecfarm._study").joinpath("template.yaml").read_text()
    uncommented = load(re.sub(r"(?m)^( +)# (?=[a-z_]+: )", r"\1", template))
    assert (uncommented.search.layout, len(uncommented.site.exclusions_m)) == ("grid", 1)


def test_the_reference_page_names_every_key():
    page = "".join((ROOT / "docs" / name).read_text() for name in ("study-file.md", "device.md"))

    def blocks(annotation):
        if isinstance(annotation, type) and issubclass(annotation, Value):
            yield annotation
            annotation_parts = [field.annotation for field in annotation.model_fields.values()]
        else:
            annotation_parts = getattr(annotation, "__args__", ())
        for part in annotation_parts:
            yield from blocks(part)

    keys = {key for block in blocks(Study) for key in block.model_fields} - {"hull"}
    assert {key for key in keys if not re.search(rf"`(\w+\.)*{key}`", page)} == set()
