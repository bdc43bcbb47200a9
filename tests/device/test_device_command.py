"""`wecfarm device`, its natural periods, and the manual's page."""

import json
import re
import runpy

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import brentq

from support.cases import COARSE, ONE_SEA, RHO, ROOT, G
from support.devices import box
from support.mesh_files import gdf
from wecfarm import Study, load_study
from wecfarm._checks.device import device_facts
from wecfarm._checks.natural_periods import natural_frequencies_hz
from wecfarm._cli.main import main
from wecfarm_common.contracts.device import Body, Device, Drag, Drivetrain, Mode, Mooring
from wecfarm_common.contracts.panels import Panels
from wecfarm_common.geometry.statics import extent

BARGE = """
farm:
  devices: 1
  device:
    bodies: {_$barge$: {mesh: barge.gdf, mass_kg: 15000, centre_of_mass_m: [0, 0, 2]}}
    modes:
      heave: {bodies: [_$barge$], motion: heave}
      roll: {bodies: [_$barge$], motion: roll}
    drivetrains: [{stroke: {heave: 1}}]
site: {sea_state: {hs_m: 1, tp_s: 8, heading_deg: 0}}
"""


def test_coupled_frequencies_solve_their_equation_and_keep_their_modes():
    def added(frequency_hz):
        return np.array([[3, 0, 1], [0, 2, 0], [1, 0, 4]]) / (1 + frequency_hz[:, None, None])

    asked, stiffness = [], np.diag([0, 200.0, 30.0])

    def counted(frequency_hz):
        asked.extend(frequency_hz)
        return added(frequency_hz)

    def determinant(hz):
        mass = np.eye(3) + added(np.array([hz]))[0]
        return np.linalg.det(stiffness - (2 * np.pi * hz) ** 2 * mass)

    exact = [np.nan, brentq(determinant, 1, 3), brentq(determinant, 0.1, 1)]
    found = natural_frequencies_hz(np.eye(3), stiffness, counted, (0.01, 5))
    assert found == pytest.approx(exact, 1e-3, nan_ok=True)
    assert len(asked) <= 8


def test_a_hemisphere_resonates_where_hulmes_added_mass_puts_it(embedded):
    """In heave, k a (1 + A / m) = 3 / 2. Hulme (1982) gives A / m at k a = 1 and 1.2."""
    ka = brentq(lambda ka: ka * (1 + np.interp(ka, [1, 1.2], [0.4284, 0.4047])) - 1.5, 1, 1.2)
    farm = {"radius_m": 5, "draft_m": 5, "shape": "sphere", "devices": 1}
    study = Study(farm=farm, site=ONE_SEA, numerics={"mesh": COARSE | {"extrapolate": True}})
    facts = device_facts(study, embedded.hydro)
    assert facts.modes[0].natural_period_s == pytest.approx(2 * np.pi * np.sqrt(5 / G / ka), 3e-3)
    assert facts.volume_m3 == pytest.approx(2 / 3 * np.pi * 5**3, 1e-5)
    assert facts.in_equilibrium
    assert facts.stable


def test_the_command_reports_and_draws_a_faulty_barge(tmp_path):
    (tmp_path / "barge.gdf").write_bytes(gdf(box([-2, -1.5, -1], [2, 1.5, 0])[:, ::-1]))
    (tmp_path / "study.yaml").write_text(BARGE)
    arguments = [
        "device",
        str(tmp_path / "study.yaml"),
        "--plot",
        str(tmp_path / "barge.svg"),
        "--no-periods",
    ]
    facts = json.loads(CliRunner().invoke(main, [*arguments, "--json"]).stdout)
    assert facts["volume_m3"] == pytest.approx(12)
    assert facts["shortest_wave_m"] == 12
    assert facts["modes"][0]["imbalance"] == pytest.approx(G * (12 * RHO - 15000))
    assert facts["bodies"][0]["inertia_kg_m2"] == pytest.approx(1250 * np.array([10, 17, 25]))
    shown = CliRunner().invoke(main, arguments)
    assert re.search("Equilibrium +no, in heave\nStable +no, in roll", shown.stdout)
    assert "turned 20 panels" in shown.stdout
    assert "Warning: The device is unstable" in shown.stderr
    assert "_$barge$" in (tmp_path / "barge.svg").read_text()


def test_the_manual_names_every_key():
    page = (ROOT / "docs" / "device.md").read_text()
    blocks = (Device, Body, Panels, Mode, Drag, Drivetrain, Mooring)
    keys = {key for block in blocks for key in block.model_fields}
    assert {key for key in keys if not re.search(rf"`(\w+\.)*{key}`", page)} == set()


def test_the_examples_flap_is_what_its_script_writes():
    examples = ROOT / "examples"
    written = runpy.run_path(examples / "flap_mesh.py")["gdf_text"]()
    assert (examples / "flap.gdf").read_text() == written
    volume_m3 = extent(load_study(examples / "07_flap_farm.yaml").farm.built).volume_m3
    assert volume_m3 == pytest.approx(18 * (1.8 * 8.9 + np.pi * 0.9**2 / 2), 5e-3)
