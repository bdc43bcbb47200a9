"""Our RM3 beside the Reference Model's published power matrix, and beside WEC-Sim's own run."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

import wecfarm
from benchmarks.economics import PUBLISHED, published_table
from benchmarks.machines import REFERENCES, RM3_PROFILES, has_references, mode
from benchmarks.tools import example, table
from wecfarm._coefficients.bem_data import Water
from wecfarm._coefficients.read import read_bem_data
from wecfarm._evaluation.chain import equal_weight_plan, on_plan
from wecfarm._evaluation.economics import annual_energy_kwh
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm_common.contracts.waves import GRAVITY_M_S2, period_ratio
from wecfarm_common.values import Complexes, Reals

_SHOWN_HS_M, _SHOWN_TE_S = (1.25, 2.25, 3.25, 4.25), (6.5, 8.5, 10.5, 12.5)
_FITTED_DAMPING = 1.8e6  # N s/m. The report does not state its damper.

# WEC-Sim's regression run in regular waves, and the hydrostatics of its float and spar by WAMIT.
_DENSITY, _HEIGHT_M, _PERIOD_S, _DAMPING, _SETTLED_S = 1000, 2.5, 8, 1.2e6, 120
_VOLUMES_M3, _WATERPLANES_M2 = [725.833, 886.687], [285.52, 28.238]
_OMEGA, _STROKE = 2 * np.pi / _PERIOD_S, np.array([1, -1])


def run() -> None:
    if has_references():
        _reference_model()
        table(["RM3 in WEC-Sim's wave", "Float, m", "Spar, m", "Power, kW"], _wecsim_rows())


def _reference_model() -> None:
    hs_m, te_s, counts = published_table("scatter_counts")
    theirs_kw, weights = published_table("power_electrical_kw")[2], counts / counts.sum()
    dampers = {"Fitted damper": _FITTED_DAMPING, "Tuned damper": None}
    studies = {name: _one_device(damping) for name, damping in dampers.items()}
    ours_kw = {name: _power_kw(study, hs_m, te_s) for name, study in studies.items()}

    def cell(height: float, period: float) -> str:
        [at] = np.flatnonzero((hs_m == height) & (te_s == period))
        return f"{ours_kw['Fitted damper'][at]:.0f} ({theirs_kw[at]:.0f})"

    def totals(name: str) -> list[str]:
        mean_kw = float(weights @ ours_kw[name])
        energy_mwh = annual_energy_kwh(studies[name].losses, 1000 * mean_kw) / 1000
        scatter = np.sqrt(weights @ (ours_kw[name] - theirs_kw) ** 2) / (weights @ theirs_kw)
        difference = energy_mwh / PUBLISHED["Annual energy, MWh"] - 1
        return [name, f"{mean_kw:.1f}", f"{energy_mwh:.1f}", f"{difference:+.1%}", f"{scatter:.1%}"]

    head = ["Hs, m", *(f"Te {period:g} s" for period in _SHOWN_TE_S)]
    table(
        head,
        ([height, *(cell(height, period) for period in _SHOWN_TE_S)] for height in _SHOWN_HS_M),
    )
    head = ["RM3", "Mean power, kW", "Annual energy, MWh", "Over the published", "By cell, rms"]
    table(head, map(totals, dampers))


def _one_device(damping: float | None) -> wecfarm.Study:
    """The example's device in long-crested seas, with no limits. An absent damping is tuned."""
    study = example("06_rm3_farm")
    device = study.farm.built
    free = [each.replace(force_limit=None, stroke_limit=None) for each in device.drivetrains]
    return study.replace(
        farm=study.farm.replace(positions_m=[[0, 0]], device=device.replace(drivetrains=free)),
        site=study.site.replace(spectrum={}, boundary_m=None),
        controller={"kind": "damping", "damping": damping},
        frequencies={"step_hz": 0.004, "first": 6, "count": 75},
        limits={"force_n": None, "relative_motion_drafts": None},
    )


def _power_kw(study: wecfarm.Study, hs_m: Reals, te_s: Reals) -> Reals:
    tp_s = te_s / period_ratio(study.site.spectrum, "energy")
    states = wecfarm.SeaStates(hs_m=hs_m, tp_s=tp_s, heading_deg=0 * hs_m)
    with wecfarm.Services() as services:
        return (
            on_plan(
                resolved_study(study, services), equal_weight_plan(states), services
            ).response.power_w
            / 1000
        )


def wecsim_study() -> wecfarm.Study:
    """Our profiles in WEC-Sim's run: deep water, with no drag, no mooring and no losses."""
    device = {
        "bodies": RM3_PROFILES,
        "modes": {name: mode([name], "heave") for name in RM3_PROFILES},
        "drivetrains": [{"stroke": {"float": 1, "spar": -1}}],
    }
    wave = {"hs_m": _HEIGHT_M, "tp_s": _PERIOD_S}
    return wecfarm.Study(
        farm={"device": device, "devices": 1},
        site={"density_kg_m3": _DENSITY, "spectrum": {"kind": "regular"}, "sea_state": wave},
        controller={"kind": "damping", "damping": _DAMPING},
        pto={"kind": "direct"},
        limits={"force_n": None, "relative_motion_drafts": None},
    )


def wecsim_heave_m() -> Complexes:
    """The amplitudes [body] of the sinusoids that fit WEC-Sim's settled motion."""
    rows = np.loadtxt(REFERENCES / "wecsim_rm3" / "regular.csv", delimiter=",", skiprows=1)
    rows = rows[rows[:, 0] >= _SETTLED_S]
    phase = _OMEGA * rows[:, 0]
    basis = np.column_stack([np.cos(phase), np.sin(phase), np.ones_like(phase)])
    cosine, sine, _ = np.linalg.lstsq(basis, rows[:, 1:])[0]
    return cosine + 1j * sine


def wamit_heave_m(*, coupled: bool) -> Complexes:
    """The amplitudes [body] that WEC-Sim's own coefficients give in the frequency domain. Its run
    leaves out the radiation force of each body on the other."""
    file = read_bem_data(REFERENCES / "wamit_rm3" / "rm3.1.gz", Water(_DENSITY, None))
    heaves, kept = [2, 8], np.ones((2, 2)) if coupled else np.eye(2)
    added_mass, damping, force = (
        CubicSpline(file.frequency_hz, values)(1 / _PERIOD_S)[..., heaves]
        for values in (file.added_mass[:, heaves], file.damping[:, heaves], file.excitation[:, 0])
    )
    dynamic_stiffness = (
        _DENSITY * GRAVITY_M_S2 * np.diag(_WATERPLANES_M2)
        - _OMEGA**2 * (_DENSITY * np.diag(_VOLUMES_M3) + kept * added_mass)
        - 1j * _OMEGA * (kept * damping + _DAMPING * np.outer(_STROKE, _STROKE))
    )
    return np.linalg.solve(dynamic_stiffness, _HEIGHT_M / 2 * force)


def damper_power_w(heave_m: Complexes) -> float:
    return float(_DAMPING / 2 * np.abs(_OMEGA * _STROKE @ heave_m) ** 2)


def _wecsim_rows() -> Iterator[list[str]]:
    def row(name: str, heave_m: Complexes | Reals, power_w: float) -> list[str]:
        return [name, *(f"{abs(each):.3f}" for each in heave_m), f"{power_w / 1000:.1f}"]

    theirs = {
        "WEC-Sim's run": wecsim_heave_m(),
        "Its coefficients, without the coupling": wamit_heave_m(coupled=False),
        "Its coefficients, with the coupling": wamit_heave_m(coupled=True),
    }
    yield from (row(name, heave_m, damper_power_w(heave_m)) for name, heave_m in theirs.items())
    ours = wecfarm.simulate(wecsim_study())
    yield row("wecfarm, `simulate`", np.sqrt(2) * ours.motion.rms[0], ours.mean_power_w)
    yield [
        "wecfarm, `evaluate`",
        "",
        "",
        f"{wecfarm.evaluate(wecsim_study()).mean_power_w / 1e3:.1f}",
    ]
