"""Whether the frequency grid resolves the devices, as opposed to the waves.

A heavy drivetrain resonates in a band of a few millihertz. A harmonic that falls in the band
counts it many times over, and a grid that steps across it loses it.
"""

import numpy as np

from wecfarm._evaluation.chain import reference_plan
from wecfarm._evaluation.isolated import alone, side_by_side
from wecfarm._evaluation.response import control_request, hydro_request
from wecfarm._study.farm import per_device
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.values import Reals

_FINER = 5
_WARN_BEYOND = 0.05
_DEVICES_TRIED = 24


def resonance_warnings(study: Study, services: Services) -> list[str]:
    """Compares the power of free, isolated devices on the study's grid and on a finer one."""
    assert study.frequencies
    grid, farm = study.frequencies, study.farm
    finer = min(_FINER, MAX_HARMONICS // grid.count)
    if study.site.spectrum.kind == "regular" or grid.count < 4 or finer < 2:
        return []
    some = farm.replace(
        positions_m=farm.positions_m[:_DEVICES_TRIED],
        pto_inertia_kg_m2=per_device(farm, farm.pto_inertia_kg_m2)[:_DEVICES_TRIED],
        pto_stiffness_nm_per_rad=per_device(farm, farm.pto_stiffness_nm_per_rad)[:_DEVICES_TRIED],
    )
    plan, ahead = reference_plan(study, services), np.zeros(1)
    states = plan.sea_states.replace(heading_deg=np.zeros(len(plan.weights)))

    def power(hull: HydroResult) -> float:
        hydro = side_by_side(hull, np.array(some.positions_m), ahead)
        request = control_request(study.replace(farm=some), hydro, states).replace(
            force_limit_n=None, relative_motion_limit_drafts=None, substeps=1, method="qp"
        )
        return float(plan.weights @ services.control.solve(request).power_w)

    hull = services.hydro.solve(alone(hydro_request(study, ahead)))
    fine_hz = grid.step_hz / finer * np.arange(1, finer * grid.count + 1)
    coarse, fine = power(hull), power(_resampled(hull, fine_hz))
    if abs(coarse - fine) <= _WARN_BEYOND * fine:
        return []
    return [
        f"The frequency step, {grid.step_hz:g} Hz, is too coarse for these devices: with no limits "
        f"and no neighbours, they give {coarse / fine:.0%} of their power on a grid {finer} times "
        "finer. Use more harmonics, closer together."
    ]


def _resampled(hull: HydroResult, frequency_hz: Reals) -> HydroResult:
    from scipy.interpolate import CubicSpline

    def at(coefficient: np.ndarray) -> np.ndarray:
        within = np.maximum(frequency_hz, hull.frequency_hz[0])
        return CubicSpline(hull.frequency_hz, coefficient)(within)

    return hull.replace(
        frequency_hz=frequency_hz,
        froude_krylov_n_m=None,
        added_mass_kg=at(hull.added_mass_kg),
        damping_n_s_m=at(hull.damping_n_s_m).clip(0),
        excitation_n_m=at(hull.excitation_n_m),
    )
