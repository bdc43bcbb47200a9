"""A farm in given sea states: the calls to hydro and control, and which states are parked."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from wecfarm._evaluation.frequencies import harmonics
from wecfarm._study.farm import per_device
from wecfarm._study.model import Study
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import Control, ControlRequest, ControlResult
from wecfarm_common.contracts.hydro import Coefficients, HydroRequest
from wecfarm_common.contracts.sizes import MAX_RESULT_BYTES
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.errors import SolverError
from wecfarm_common.values import Reals

_SAMPLES_IN_A_CALL = 2**21  # sea states x devices x instants; about 200 MB in the control solver


@dataclass(frozen=True)
class Response:
    """A farm in each sea state, over its realisations: [sea state] or [sea state, device].

    A realisation with no feasible control, or whose best power is negative, is parked at 0 W.
    """

    device_power_w: Reals
    parked: Reals
    max_force_n: Reals
    max_relative_motion_drafts: Reals

    @property
    def power_w(self) -> Reals:
        return self.device_power_w.sum(axis=1)

    @classmethod
    def joined(cls, parts: list["Response"]) -> "Response":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def respond(
    study: Study, states: SeaStates, hydro: Coefficients, control: Control
) -> tuple[Response, tuple[str, ...]]:
    """The response, and the hydrodynamics' warnings. Large jobs go in several calls."""
    assert study.frequencies
    assert study.numerics.realisations
    devices, count = len(study.farm.positions_m), study.frequencies.count
    repeats = study.numerics.realisations
    headings_in_a_call = MAX_RESULT_BYTES // (16 * count * devices) - devices
    instants = 2 * (count + 1) * study.numerics.substeps
    parts = []
    for batch in _batches(states, headings_in_a_call):
        solved = hydro.solve(hydro_request(study, np.unique(batch.heading_deg)))
        for some in _batches(batch, _SAMPLES_IN_A_CALL // (devices * instants * repeats)):
            coefficients = solved if some is batch else _at_headings(solved, some.heading_deg)
            request = control_request(study, coefficients, _realisations(some, repeats))
            parts.append(_over_realisations(solved_control(control, request), repeats))
    return Response.joined(parts), solved.warnings


def hydro_request(study: Study, heading_deg: Reals) -> HydroRequest:
    assert study.frequencies
    return HydroRequest(
        radius_m=study.farm.radius_m,
        draft_m=study.farm.draft_m,
        positions_m=study.farm.positions_m,
        frequency_hz=harmonics(study.frequencies),
        heading_deg=heading_deg,
        depth_m=study.site.depth_m,
        method=study.methods.hydro,
        mesh=study.numerics.mesh,
        aca=study.numerics.aca,
        shape=study.farm.shape,
        profile=study.farm.profile,
        interpolate_hull=bool(study.numerics.interpolate_hull),
    )


def control_request(study: Study, hydro: HydroResult, states: SeaStates) -> ControlRequest:
    farm = study.farm
    return ControlRequest(
        hydro=hydro,
        sea_states=states,
        pto_inertia_kg_m2=per_device(farm, farm.pto_inertia_kg_m2),
        pto_stiffness_nm_per_rad=per_device(farm, farm.pto_stiffness_nm_per_rad),
        pto=study.pto,
        spectrum=study.site.spectrum,
        force_limit_n=study.limits.force_n,
        relative_motion_limit_drafts=study.limits.relative_motion_drafts,
        substeps=study.numerics.substeps,
        method=study.methods.control,
    )


def solved_control(control: Control, request: ControlRequest) -> ControlResult:
    """A solver's failure is an error, never 0 W."""
    result, states = control.solve(request), request.sea_states
    if result.failures:
        first = result.status.index("failed")
        raise SolverError(
            f"the control solve failed in {len(result.failures)} of {len(states)} sea states, "
            f"first at Hs {states.hs_m[first]:.3g} m, Tp {states.tp_s[first]:.3g} s: "
            f"{result.failures[0]}"
        )
    return result


def _batches(states: SeaStates, size: int) -> Iterator[SeaStates]:
    size = max(size, 1)
    if len(states) <= size:
        yield states
    else:
        yield from (states[start : start + size] for start in range(0, len(states), size))


def _at_headings(hydro: HydroResult, heading_deg: Reals) -> HydroResult:
    rows = np.unique(np.searchsorted(hydro.heading_deg, heading_deg))
    return hydro.replace(
        heading_deg=hydro.heading_deg[rows], excitation_n_m=hydro.excitation_n_m[:, rows]
    )


def _realisations(states: SeaStates, repeats: int) -> SeaStates:
    """Each sea state `repeats` times in a row, with other phases each time."""
    if repeats == 1:
        return states
    return SeaStates(
        hs_m=states.hs_m.repeat(repeats),
        tp_s=states.tp_s.repeat(repeats),
        heading_deg=states.heading_deg.repeat(repeats),
        phase_seed=[(s + (n << 40)) % 2**63 for s in states.seeds() for n in range(repeats)],
    )


def _over_realisations(result: ControlResult, repeats: int) -> Response:
    parked = (np.array(result.status) == "infeasible") | (result.power_w < 0)

    def running(values: Reals) -> Reals:
        return np.where(parked[:, None], 0.0, values).reshape(-1, repeats, values.shape[1])

    return Response(
        device_power_w=running(result.device_power_w).mean(axis=1),
        parked=parked.reshape(-1, repeats).mean(axis=1),
        max_force_n=running(result.max_force_n).max(axis=1),
        max_relative_motion_drafts=running(result.max_relative_motion_drafts).max(axis=1),
    )
