"""The added mass at infinite frequency, and how well the kernel then gives back A and B.

Both are weighted by the array's linear response, so they are judged in the band that carries power.
"""

from dataclasses import replace

import numpy as np

from wecfarm_common.contracts.control import ControlRequest, SimulationRequest
from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.forcing import directions
from wecfarm_control.spectra import Seas
from wecfarm_control.time_domain.dynamics import Dynamics
from wecfarm_control.time_domain.radiation import Kernel, misfit


def with_added_mass(
    request: SimulationRequest, dynamics: Dynamics, kernel: Kernel
) -> tuple[Dynamics, float]:
    """The dynamics with A_inf, and the power in the kernel's misfit over the power dissipated."""
    hydro, released_from = request.control.hydro, request.settings.initial_displacement
    omega = 2 * np.pi * hydro.frequency_hz
    force = (
        _wave_force(request.control)
        if released_from is None
        else np.outer(np.sqrt(request.control.widths_hz), dynamics.inertia @ released_from)
        * omega[:, None]
    )
    velocity = np.array(
        [
            np.linalg.solve(dynamics.impedance(w) + damping + 1j * w * added_mass, load)
            for w, added_mass, damping, load in zip(
                omega, hydro.added_mass_kg, hydro.damping_n_s_m, force, strict=True
            )
        ]
    )
    energy: Reals = np.abs(velocity) ** 2 @ np.diag(dynamics.inertia) + np.finfo(float).tiny
    added_mass, error = misfit(hydro, kernel, energy)
    if np.linalg.eigvalsh(dynamics.inertia + added_mass).min() <= 0:
        raise SolverError(
            "the added mass and the damping do not fit each other, so they give no radiation "
            "kernel. Solve more frequencies, or refine the mesh"
        )
    in_error = np.abs(np.einsum("fi,fij,fj->f", velocity.conj(), error, velocity)).sum()
    dissipated = np.vdot(velocity, force).real
    kernel_error = float(in_error / dissipated) if dissipated > 0 else 0.0
    return replace(dynamics, inertia=dynamics.inertia + added_mass), kernel_error


def _wave_force(request: ControlRequest) -> Complexes:
    """The excitation [frequency, i] by a wave of each band's variance, for e^{+i w t}."""
    seas = Seas.of(request)
    unit = request.hydro.excitation_n_m[np.arange(len(seas.frequency_hz)), directions(seas)[0]]
    return np.sqrt(seas.variance()[0])[:, None] * unit.conj()
