"""From the controller's power to the energy that is sold: rating, cut-out, losses and cost."""

import numpy as np
import pytest
from scipy.stats import norm

from support.cases import COSTS, ONE_SEA, ROOT, real_study
from wecfarm import InputError, evaluate, fit_climate, read_records
from wecfarm._evaluation.chain import propagate
from wecfarm._evaluation.resolution.choose import resolved_study

ONE = {"positions_m": [[0, 0]]}


def test_the_rating_caps_each_device_and_sets_the_cost(embedded):
    free = evaluate(real_study(site=ONE_SEA), services=embedded)
    rating_w = float(np.median(free.device_power_w))
    losses = {"availability": 0.9, "transmission": 0.95}
    study = real_study({"rated_power_w": rating_w}, ONE_SEA, losses=losses, costs=COSTS)
    rated = evaluate(study, services=embedded)
    assert rated.device_power_w == pytest.approx(np.minimum(free.device_power_w, rating_w))
    sold_kwh = rated.mean_power_w * 0.9 * 0.95 * 8.766
    capital = 3 * 2e6 + 3 * 2 * rating_w + 900 * rated.cable_length_m
    assert rated.annual_energy_kwh == pytest.approx(sold_kwh)
    assert rated.capacity_factor == pytest.approx(sold_kwh / (3 * rating_w * 8.766))
    assert (rated.capital_cost, rated.lcoe_per_kwh) == pytest.approx(
        (capital, 0.1 * capital / sold_kwh)
    )
    assert free.capacity_factor is None


@pytest.mark.parametrize("cut_out_m", [2.5, 3.3, 4.5])
def test_a_rating_and_a_cut_out_stay_within_one_percent_of_sobol_states(embedded, cut_out_m):
    limits = {"force_n": 1.5e6, "cut_out_hs_m": cut_out_m}
    controller = {"kind": "damping", "damping": 4e5}
    study = real_study(ONE | {"rated_power_w": 8e4}, limits=limits, controller=controller)
    quadrature = evaluate(study, services=embedded)
    sobol = propagate(resolved_study(study.replace(methods={"uq": "sobol"}), embedded), embedded)
    assert len(sobol.plan.weights) == 4096
    assert quadrature.mean_power_w == pytest.approx(sobol.mean_power_w, rel=0.01)
    above = norm.sf(np.log(cut_out_m / 1.86) / 0.41)
    assert quadrature.cut_out_probability == pytest.approx(above, abs=0.01)


def test_a_sea_above_the_cut_out_gives_nothing(embedded):
    result = evaluate(real_study(site=ONE_SEA, limits={"cut_out_hs_m": 1.9}), services=embedded)
    assert (result.mean_power_w, result.parked_probability, result.max_force_n) == (0, 1, 0)


def test_power_goes_with_density_when_the_gains_do(embedded):
    def power_w(density):
        controller = {"kind": "damping", "damping": 300 * density}
        study = real_study(site=ONE_SEA | {"density_kg_m3": density}, controller=controller)
        return evaluate(study, services=embedded).mean_power_w

    assert power_w(1000) / power_w(1025) == pytest.approx(1000 / 1025, rel=1e-6)


def test_each_step_towards_a_real_device_costs_power(embedded):
    def power_w(kind, drag):
        study = real_study(ONE | {"drag_coefficient": drag}, ONE_SEA, controller=kind)
        return evaluate(study, services=embedded).mean_power_w

    powers = [power_w("optimal", 0), power_w("spring_damper", 0), power_w("spring_damper", 1)]
    assert sorted([*powers, power_w("damping", 1)], reverse=True)[:3] == powers


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"farm": {"pto_inertia_kg_m2": 40}}, "farm.pto_inertia_kg_m2: applies only to pto.kind"),
        ({"pto": {"efficiency": 0.8}}, "pto.efficiency: applies only to kind: direct"),
        ({"controller": {"damping": 1e5}}, "controller.damping: applies only to kind"),
        ({"methods": {"control": "wecopttool"}}, "methods.control: applies only to the optimal"),
        ({"bounds": {"scale": [1, 2]}}, "bounds.scale: applies only with farm.device"),
        (
            {"losses": {"availability": 95}},
            "losses.availability: should be less than or equal to 1",
        ),
    ],
)
def test_a_key_that_would_be_ignored_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        real_study(**changes)


def test_rm3_s_published_matrix_gives_its_published_energy_and_cost(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks import economics

    if not economics.FOLDER.exists():
        pytest.skip("needs the shared reference files")
    power_kw, energy_mwh, cost = economics.figures()
    # The report's year has 8,760 hours, and its fixed charge rate is given to three digits.
    assert (power_kw, energy_mwh * 8760 / 8766) == pytest.approx((85.921, 700.735), rel=1e-5)
    assert cost == pytest.approx(1.453, rel=0.0005 / 0.113)


def test_records_that_are_spectra_are_solved_as_measured(embedded, tmp_path):
    """A swell and a wind sea together give the sum of their powers, which one peak cannot."""
    frequency_hz = np.arange(0.03, 0.4, 0.005)
    seas = (1.2, 14), (1.6, 5)
    density = sum(
        5 / 16 * h**2 / t**4 / frequency_hz**5 * np.exp(-1.25 / (t * frequency_hz) ** 4)
        for h, t in seas
    )
    head = "#YY MM DD hh mm " + " ".join(f"{f:.4f}" for f in frequency_hz)
    rows = [
        f"2020 {month:02} 01 00 00 "
        + " ".join(f"{s:.5f}" for s in density * (1 + 0.01 * (month - 6.5)))
        for month in range(1, 13)
    ]
    (tmp_path / "1w2020.txt").write_text("\n".join([head, *rows]))
    records = read_records(tmp_path / "1w2020.txt", from_deg=270)
    fixed = {
        "controller": {"kind": "damping", "damping": 3e5},
        "frequencies": {"step_hz": 0.01, "count": 38},
    }
    farm = ONE | {"drag_coefficient": 0}
    study = real_study(farm, {"climate": fit_climate(records, services=embedded).climate}, **fixed)
    result = evaluate(study, services=embedded, records=records)
    apart = [real_study(farm, {"sea_state": {"hs_m": h, "tp_s": t}}, **fixed) for h, t in seas]
    assert result.mean_power_w == pytest.approx(
        sum(evaluate(s, services=embedded).mean_power_w for s in apart), rel=0.01
    )
    assert result.fitted_mean_power_w < 0.95 * result.mean_power_w
    assert "less power than the records" in " ".join(result.warnings)
