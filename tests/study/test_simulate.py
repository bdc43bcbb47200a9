import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from support.cases import COARSE, NO_LIMITS, PAPER_CLIMATE, error
from support.devices import REFERENCES, flap, needs_references
from wecfarm import InputError, Study, dump_study, evaluate, simulate
from wecfarm._cli.main import main

SEA = {"sea_state": {"hs_m": 2.5, "tp_s": 9, "heading_deg": 20}}
HULL = {"radius_m": 3.9, "draft_m": 3.9, "drag_coefficient": 1.0}
FIVE = [[0, 0], [0, 40], [0, 80], [35, 20], [35, 60]]
SHORT = {"duration_s": 300, "lead_in_s": 120, "time_step_s": 0.15}
FREE = {"kind": "damping", "damping": 0}


def study(positions_m=FIVE[:1], **changes):
    usual = {
        "farm": HULL | {"positions_m": positions_m},
        "site": SEA,
        "controller": "spring_damper",
        "pto": {"kind": "direct", "efficiency": 0.9},
        "limits": NO_LIMITS,
        "numerics": {"mesh": COARSE},
    }
    return Study(**usual | changes)


def command(case, folder, *arguments):
    (folder / "s.yaml").write_text(dump_study(case))
    return CliRunner().invoke(main, ["simulate", str(folder / "s.yaml"), *map(str, arguments)])


@pytest.mark.parametrize("devices", [1, 5])
def test_the_spectral_model_meets_the_time_domain_under_heavy_drag(embedded, devices):
    case = study(FIVE[:devices])
    result, counted = simulate(case, services=embedded, **SHORT), evaluate(case, services=embedded)
    assert result.device_power_w == pytest.approx(counted.device_power_w, rel=0.03)
    assert result.spectral_power_w == pytest.approx(counted.mean_power_w, rel=0.005)
    assert 0 < result.standard_error_w < 0.01 * result.mean_power_w
    assert result.balance.drag_w > 0.2 * result.balance.mechanical_w
    assert abs(result.balance.residual) < 1e-3
    assert result.kernel_error < 0.005


def test_a_tuned_force_saturates_as_often_as_a_gaussian_one_would(embedded):
    result = simulate(study(limits={"force_n": 4e5}), services=embedded, **SHORT)
    assert result.force.past_limit.item() == pytest.approx(0.0455, abs=0.01)
    assert result.spectral_power_w == pytest.approx(result.mean_power_w, rel=0.05)


def test_a_close_array_in_a_spread_sea_has_the_linear_answer(embedded):
    farm = HULL | {"positions_m": [[0, 0], [14, 0], [7, 12]], "drag_coefficient": 0}
    case = study(farm=farm, site=SEA | {"spectrum": {"spreading_s": 2}})
    result = simulate(case, services=embedded, **SHORT | {"lead_in_s": 200}, realisations=24)
    fine = case.replace(frequencies={"step_hz": 0.005, "first": 6, "count": 70})
    spread_w = evaluate(fine, services=embedded).device_power_w
    long_crested_w = evaluate(fine.replace(site=SEA), services=embedded).device_power_w
    assert error(result.device_power_w, spread_w) < 0.005 < 0.03 < error(long_crested_w, spread_w)


def test_a_sharp_resonance_gets_closer_frequencies_and_a_longer_lead_in(embedded):
    spar = study(farm={"radius_m": 3, "draft_m": 12, "devices": 1}, controller="damping")
    result = simulate(spar, services=embedded, duration_s=900, realisations=1, time_step_s=0.12)
    assert result.spectral_power_w == pytest.approx(result.mean_power_w, rel=0.02)
    assert result.warnings == ()


def test_yawed_flaps_with_drag_meet_the_spectral_model(embedded, tmp_path):
    device = flap(cells=(1, 4, 3))
    pitch = device.modes["pitch"].replace(drag={"coefficient": 20, "area_m2": 24, "depth_m": 1.5})
    farm = {"positions_m": [[0, 0], [10, 25]], "yaw_deg": [0, 70]}
    case = study(
        farm=farm | {"device": device.replace(modes={"pitch": pitch})},
        site={
            "spectrum": {"kind": "regular"},
            "sea_state": {"hs_m": 0.6, "tp_s": 5, "heading_deg": 20},
        },
        controller="damping",
    )
    result = json.loads(
        command(case, tmp_path, "--json", "--lead-in-s", 80, "--out", tmp_path).stdout
    )
    spectral_w = evaluate(case, services=embedded).device_power_w
    assert result["device_power_w"] == pytest.approx(spectral_w, rel=0.01)
    assert spectral_w[1] < 0.7 * spectral_w[0]
    assert result["balance"]["drag_w"] > 0.1 * result["mean_power_w"]
    assert '"device_2_pto_1_torque_nm"' in (tmp_path / "time_series.csv").read_text()


def test_served_is_embedded(embedded, remote):
    case, given = (
        study(FIVE[:2], limits={"force_n": 4e5}),
        SHORT
        | {
            "duration_s": 90,
            "lead_in_s": 40,
            "series": True,
            "woehler_exponent": 5,
            "end_stops": {"stroke_limit": 1, "stiffness": 4e6},
        },
    )
    ours, theirs = (simulate(case, services=s, realisations=2, **given) for s in (embedded, remote))
    assert theirs.mean_power_w == pytest.approx(ours.mean_power_w, rel=1e-9)
    assert theirs.series.force == pytest.approx(ours.series.force, rel=1e-6)
    assert theirs.series.end_stop_force == pytest.approx(ours.series.end_stop_force, rel=1e-6)
    assert theirs.force.damage_equivalent == pytest.approx(ours.force.damage_equivalent)
    assert theirs.end_stops.loss_w.sum() == pytest.approx(ours.balance.end_stops_w)
    assert ours.balance.end_stops_w > 0
    assert (theirs.model_fields_set, theirs.motion.past_limit) == (ours.model_fields_set, None)
    with pytest.raises(InputError, match=r"^duration_s: should be at least 10 peak periods"):
        simulate(case, services=remote, duration_s=5)


def sphere(period_s, height_m, controller):
    return study(
        farm={"radius_m": 5, "draft_m": 5, "shape": "sphere", "devices": 1},
        site={
            "density_kg_m3": 1000,
            "spectrum": {"kind": "regular"},
            "sea_state": {"hs_m": height_m, "tp_s": period_s},
        },
        controller=controller,
        numerics={"mesh": {"sectors": 24, "rings": 16}},
    )


@needs_references
def test_the_oes_sphere_decays_and_heaves_as_in_other_codes(embedded):
    folder = REFERENCES / "oes_sphere"
    time_s, *codes = np.loadtxt(folder / "sphere_decay_ref_data.txt.gz", skiprows=1, unpack=True)
    dropped = simulate(sphere(4.4, 1, FREE), services=embedded, decay={"heave": 1}, series=True)
    heave_m = np.interp(time_s, dropped.series.time_s, dropped.series.motion[:, 0, 0])
    assert np.abs(heave_m - np.clip(heave_m, np.min(codes, 0), np.max(codes, 0))).max() < 0.01
    rows = np.loadtxt(folder / "regular_waves.csv", delimiter=",", skiprows=1)
    period_s, _, wave_m, damping, amplitude_m, _ = rows[2]
    case = sphere(period_s, 2 * wave_m, {"kind": "damping", "damping": damping})
    heaving = simulate(case, services=embedded, lead_in_s=80, duration_s=10)
    assert heaving.motion.peak.item() == pytest.approx(amplitude_m, rel=0.015)


def test_the_command_saves_series_that_hold_its_figures(tmp_path):
    case = study(farm=HULL | {"positions_m": FIVE[:2], "rated_power_w": 5e4})
    flags = ["--duration-s", 100, "--lead-in-s", 100, "--realisations", 1, "--json"]
    ran = command(case, tmp_path, *flags, "--out", tmp_path / "out")
    figures = json.loads(ran.stdout)
    assert figures == json.loads((tmp_path / "out" / "simulation.json").read_text())
    assert (figures["standard_error_w"], figures["capped_power_w"]) == (None, 1e5)
    assert "above the rating of 50 kW for 2 of 2 devices" in ran.stderr
    with (tmp_path / "out" / "time_series.csv").open() as file:
        head, *rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
    column = dict(zip(head, np.transpose(rows), strict=True))
    assert column["farm_power_w"][1:].mean() == pytest.approx(figures["mean_power_w"], rel=0.01)
    speed = np.gradient(column["device_2_heave_m"], column["time_s"])
    flow_w = -column["device_2_pto_1_force_n"] * speed
    assert (
        error(np.minimum(0.9 * flow_w, flow_w / 0.9)[1:-1], column["device_2_power_w"][1:-1]) < 0.02
    )
    assert (tmp_path / "out" / "time_series.png").read_bytes().startswith(b"\x89PNG")


def test_a_stroke_past_its_limit_gives_a_warning_until_end_stops_hold_it(embedded):
    drivetrain = {"stroke": {"pitch": 1}, "stroke_limit": 0.1}
    case = study(
        farm={"devices": 1, "device": flap(cells=(1, 4, 3)).replace(drivetrains=[drivetrain])},
        site={"spectrum": {"kind": "regular"}, "sea_state": {"hs_m": 1, "tp_s": 5}},
        controller={"kind": "damping", "damping": 2e5},
    )
    free, stopped = (
        simulate(case, services=embedded, lead_in_s=40, duration_s=10, end_stops=on, series=True)
        for on in (False, True)
    )
    assert any("use simulate --end-stops" in text for text in free.warnings)
    assert not any("end stops" in text for text in stopped.warnings)
    assert 0.1 < stopped.stroke.peak.item() < 0.13 < free.stroke.peak.item()
    assert "without the end stops" in str(stopped)
    data = stopped.to_xarray()
    assert data.end_stop_force.units == data.end_stop_force_damage_equivalent.units == "N m"
    assert abs(data.end_stop_force).max() == data.end_stop_force_peak.max()
    assert data.end_stop_loss_w.sum() == pytest.approx(stopped.balance.end_stops_w)


def test_the_command_gives_a_plain_hull_end_stops(tmp_path):
    flags = ["--duration-s", 100, "--lead-in-s", 60, "--realisations", 1, "--out", tmp_path]
    stops = ["--end-stop-at", 1, "--end-stop-stiffness", 1e7, "--end-stop-damping", 5e5]
    ran = command(study(), tmp_path, *flags, *stops, "--woehler-exponent", 3)
    figures = json.loads((tmp_path / "simulation.json").read_text())
    ((hits,),) = figures["end_stops"]["hits_per_hour"]
    assert f"damping 500,000, stiffness 10,000,000; hit {hits:,.0f} times an hour" in ran.stdout
    assert "for a Woehler exponent of 3" in ran.stdout
    assert f"{figures['end_stop_force']['damage_equivalent'][0][0]:,.0f}" in ran.stdout
    with (tmp_path / "time_series.csv").open() as file:
        rows = list(csv.DictReader(file))
    peak_n = max(abs(float(row["device_1_pto_1_end_stop_force_n"])) for row in rows)
    assert peak_n == pytest.approx(figures["end_stop_force"]["peak"][0][0], rel=0.03)


def test_the_command_says_which_sea_of_a_climate_it_took(tmp_path):
    case = study(site={"climate": PAPER_CLIMATE}, limits={"cut_out_hs_m": 3})
    ran = command(case, tmp_path, "--hs-m", 4, "--duration-s", 150, "--realisations", 2)
    assert "Hs 4 m, Tp 11.7 s (the climate's mean), heading 266 degrees (the" in ran.stdout
    assert "above the cut-out height of 3 m" in ran.stderr


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ({"controller": "optimal"}, [], "controller.kind: The optimal controller knows the waves"),
        ({}, ["--decay", "heav=1"], "--decay: there is no mode 'heav'; did you mean 'heave'?"),
        ({}, ["--decay", "1"], "as in heave=1.0"),
        ({}, ["--decay", "heave=0"], "a displacement other than 0"),
        ({}, ["--heading-deg", "nan"], "--heading-deg: should be a finite number"),
        ({}, ["--time-step-s", 2], "--time-step-s: should be at most"),
        ({}, ["--end-stops"], "--end-stop-at: should be given, since no drivetrain"),
        ({}, ["--woehler-exponent", 50], "--woehler-exponent: should be"),
    ],
)
def test_bad_input_names_the_cause(tmp_path, changes, flags, message):
    ran = command(study(**changes), tmp_path, *flags)
    assert ran.exit_code == 2
    assert message in ran.stderr
