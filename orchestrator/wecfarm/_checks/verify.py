"""The fast methods beside independent ones: whole-array Capytaine for the hydrodynamics, WecOptTool
for optimal control, and the time domain for feedback control."""

from dataclasses import dataclass

import numpy as np

from wecfarm._checks.simulate import simulate
from wecfarm._checks.simulation_results import Simulation
from wecfarm._evaluation.calls import control_request, headings, hydro_request, solved_control
from wecfarm._evaluation.chain import reference_plan
from wecfarm._evaluation.resolution.choose import on_grid
from wecfarm._evaluation.spectrum import carrying_hz, spectral_grid
from wecfarm._study.drivetrains import saturates
from wecfarm._study.model import Frequencies, Methods, Study
from wecfarm._study.resolved import ResolvedStudy, harmonics
from wecfarm._wiring import Services
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlMethod
from wecfarm_common.contracts.hydro import Mesh
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Complexes, Reals

# Whole-array Capytaine could not afford the default mesh, and the methods must share one.
_SHARED_MESH = Mesh(sectors=20, rings=10, extrapolate=False)
_FEEDBACK_FREQUENCIES = 6  # feedback control needs no harmonics, so a few will do for Capytaine
_COEFFICIENT_TOLERANCE, _CONTROL_TOLERANCE, _POWER_TOLERANCE = 3e-3, 1e-4, 3e-3
_LINEARISED_TOLERANCE, _SATURATED_TOLERANCE, _STANDARD_ERRORS = 0.03, 0.05, 2
# The shares of the time at the force limit up to which the spectral model holds.
_SATURATED, _CLIPPED_WELL = 0.005, 0.3  # without limits.saturation, and with it


@dataclass(frozen=True)
class Difference:
    """The largest difference over the largest of the peer's values."""

    quantity: str
    against: str
    difference: float
    tolerance: float


def verify(study: Study, services: Services, sea_states: int) -> tuple[list[Difference], list[str]]:
    """The differences, and warnings that bear on them."""
    plan = reference_plan(study, services)
    states, shared = _through_the_energy(plan, sea_states), _shared(study, plan)
    request = hydro_request(
        shared, headings(shared, states, shared.resolution.headings), _frequencies_hz(shared, plan)
    )
    dense = services.hydro.solve(request.replace(method="dense"))  # first, as it may not fit
    fast = services.hydro.solve(request)

    def power_w(hydro: HydroResult, method: ControlMethod = "qp") -> Reals:
        request = control_request(shared, hydro, states).replace(method=method)
        return solved_control(services.control, request).device_power_w

    rows = _coefficients(fast, dense)
    if study.controller.is_feedback:
        by_hydro = _relative(power_w(fast), power_w(dense))
        rows.append(Difference("power, same controller", "Capytaine", by_hydro, _POWER_TOLERANCE))
        simulated, warnings = _in_the_time_domain(study, services, states)
        return rows + simulated, warnings
    peer_w = power_w(dense, "wecopttool")
    by_control, by_both = _relative(power_w(dense), peer_w), _relative(power_w(fast), peer_w)
    rows.append(
        Difference("power, same coefficients", "WecOptTool", by_control, _CONTROL_TOLERANCE)
    )
    rows.append(Difference("power, end to end", "both", by_both, _POWER_TOLERANCE))
    return rows, []


def _shared(study: Study, plan: Plan) -> ResolvedStudy:
    """The study on a mesh and a grid that the peers can solve too."""
    grid = study.frequencies or spectral_grid(study, plan)
    if not study.controller.is_feedback:
        grid = Frequencies(step_hz=grid.combs * grid.step_hz, count=grid.count // grid.combs)
    mesh = study.numerics.mesh or _SHARED_MESH
    numerics = study.numerics.replace(mesh=mesh, interpolate_hull=False)
    return on_grid(
        study.replace(methods=Methods(), numerics=numerics, frequencies=grid), grid, plan
    )


def _frequencies_hz(study: ResolvedStudy, plan: Plan) -> Reals:
    frequency_hz = harmonics(study.resolution.frequencies)
    if not study.controller.is_feedback or len(frequency_hz) <= _FEEDBACK_FREQUENCIES:
        return frequency_hz
    if study.site.spectrum.kind == "regular":
        return 1 / plan.sea_states.tp_s
    return carrying_hz(study.site, plan) * np.geomspace(0.25, 0.9, _FEEDBACK_FREQUENCIES)


def _coefficients(fast: HydroResult, dense: HydroResult) -> list[Difference]:
    """Each mode is scaled by its inertia, so that slides and rotations count alike."""
    each = dense.mass_kg**-0.5
    compared = {
        "added mass": (fast.added_mass_kg, dense.added_mass_kg, np.outer(each, each)),
        "damping": (fast.damping_n_s_m, dense.damping_n_s_m, np.outer(each, each)),
        "excitation": (fast.excitation_n_m, dense.excitation_n_m, each),
    }
    return [
        Difference(
            name, "Capytaine", _relative(scale * ours, scale * theirs), _COEFFICIENT_TOLERANCE
        )
        for name, (ours, theirs, scale) in compared.items()
    ]


def _in_the_time_domain(
    study: Study, services: Services, states: SeaStates
) -> tuple[list[Difference], list[str]]:
    rows, seas = [], dict[str, list[str]]()
    study = study.replace(methods=Methods(), farm=study.farm.replace(rated_power_w=None))
    for hs_m, tp_s, heading_deg in zip(states.hs_m, states.tp_s, states.heading_deg, strict=True):
        result = simulate(study, services=services, hs_m=hs_m, tp_s=tp_s, heading_deg=heading_deg)
        sea, notes = f"Hs {hs_m:.3g} m, Tp {tp_s:.3g} s", list(result.warnings)
        if result.spectral_power_w:
            share, clips = _share_saturated(result), saturates(study)
            is_rough = share > (_CLIPPED_WELL if clips else _SATURATED)
            rows.append(row := _spectral_difference(f"power at {sea}", result, is_rough))
            if is_rough and row.difference > row.tolerance:
                why = "does not clip it. Set limits.saturation: true"
                if clips:
                    why = f"is less exact above {_CLIPPED_WELL:.0%}. Trust the time domain"
                notes.append(
                    f"The force is at its limit for {share:.0%} of the time, and the spectral "
                    f"model {why}."
                )
        else:
            notes.append("The farm gives no power, so this sea state was not compared.")
        for note in notes:
            seas.setdefault(note, []).append(sea)
    return rows, [f"At {'; '.join(at)}: {note}" for note, at in seas.items()]


def _spectral_difference(quantity: str, result: Simulation, is_rough: bool) -> Difference:
    """The tolerance is what linearising may cost, and what the finite record leaves uncertain."""
    assert result.spectral_power_w is not None
    size_w = abs(result.mean_power_w or result.spectral_power_w)
    model = _SATURATED_TOLERANCE if is_rough else _LINEARISED_TOLERANCE
    sampling = _STANDARD_ERRORS * (result.standard_error_w or 0) / size_w
    difference = abs(result.spectral_power_w - result.mean_power_w) / size_w
    return Difference(quantity, "time domain", difference, model + sampling)


def _share_saturated(result: Simulation) -> float:
    shares = result.force.past_limit if result.force else None
    return 0.0 if shares is None else float(shares.max())


def _through_the_energy(plan: Plan, count: int) -> SeaStates:
    """Sea states at even steps through the site's wave energy, so that limits come into play."""
    states = plan.sea_states
    order = np.argsort(states.hs_m)
    energy = np.cumsum((plan.weights * states.hs_m**2)[order])
    steps = energy[-1] * (np.arange(count) + 0.5) / count
    return states[np.unique(order[np.searchsorted(energy, steps)])]


def _relative(ours: Complexes, theirs: Complexes) -> float:
    return float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1))
