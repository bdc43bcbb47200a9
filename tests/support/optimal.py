"""Optimal control of synthetic arrays, and the same problem for a general-purpose solver."""

import numpy as np
from scipy.optimize import minimize

from support.cases import RHO, G
from support.synthetic import DEVICES, feedback_request

SPREAD = {"spectrum": {"spreading_s": 6}}
LIMITS = {"force_limit_n": 3e5, "relative_motion_limit_drafts": 0.4}
LOSSY = {"pto": {"kind": "direct", "efficiency": 0.8}}


def optimal_request(device="buoy", *, drag=True, stroke_limits=True, **changes):
    mechanics = DEVICES[device][1] | ({} if drag else {"drag": []})
    if not stroke_limits:
        mechanics["strokes"] = [{"weights": one["weights"]} for one in mechanics["strokes"]]
    return feedback_request(device, **{"controller": "optimal", "mechanics": mechanics} | changes)


def best_by_slsqp(request, amplitude_m):
    """The most power from one device at the origin with a direct drivetrain, in waves from 0
    degrees with these amplitudes, as e^{-i w t}. The drag's dampers are variables too."""
    hydro, mechanics, efficiency = request.hydro, request.mechanics, request.pto.efficiency
    omega = 2 * np.pi * hydro.frequency_hz[:, None]
    strokes, patches, lines = (
        np.array([part.weights for part in parts])
        for parts in (mechanics.strokes, mechanics.drag, mechanics.waterlines)
    )

    def wave_at(parts):
        x, _, z = np.array([part.point_m for part in parts]).T
        return amplitude_m[:, None] * np.exp(omega**2 / G * (z + 1j * x))

    orbits = [patch.direction[0] - 1j * patch.direction[2] for patch in mechanics.drag]
    water = omega * wave_at(mechanics.drag) * orbits
    slope = RHO / 2 * np.sqrt(8 / np.pi) * np.array([p.drag_area_m2 for p in mechanics.drag])
    mass = np.diag(hydro.mass_kg) + hydro.added_mass_kg
    spring = hydro.stiffness_matrix + mechanics.stiffness
    reactance = spring / omega[..., None] - omega[..., None] * mass
    impedance = hydro.damping_n_s_m + mechanics.damping + 1j * reactance
    cycles = np.outer(np.arange(request.instants), request.harmonics) / request.instants

    def respond(x):
        force, dampers = x[: -len(patches)].copy().view(complex), slope * x[-len(patches) :]
        force = 1e5 * force.reshape(len(omega), -1)
        push = amplitude_m[:, None] * hydro.excitation_n_m[:, 0] + force @ strokes
        push += (dampers * water) @ patches
        damped = impedance + patches.T * dampers @ patches
        return force, np.linalg.solve(damped, push[..., None])[..., 0]

    def sigma(amplitudes):
        return np.linalg.norm(amplitudes, axis=0) / np.sqrt(2)

    def power_w(x):
        force, velocity = respond(x)
        speed = velocity @ strokes.T
        mean, size = -(force * speed.conj()).real.sum(axis=0) / 2, sigma(force) * sigma(speed)
        c = mean / size
        modulus = 2 / np.pi * size * (np.sqrt(1 - c**2) + c * np.arcsin(c))
        return (efficiency * (modulus + mean) - (modulus - mean) / efficiency).sum() / 2

    def drag_misfit(x):
        return sigma(respond(x)[1] @ patches.T - water) - x[-len(patches) :]

    def margins(x):
        force, velocity = respond(x)
        position = 1j * velocity / omega
        rise = (position @ lines.T - wave_at(mechanics.waterlines)) / mechanics.waterlines[
            0
        ].draft_m
        loads = np.hstack(
            [
                force
                / [one.force_limit or request.force_limit_n or 1e99 for one in mechanics.strokes],
                position @ strokes.T / [one.stroke_limit or 1e99 for one in mechanics.strokes],
                rise / (request.relative_motion_limit_drafts or 1e99),
            ]
        )
        series = (np.exp(-2j * np.pi * cycles) @ loads).real.ravel()
        return np.r_[1 - series, 1 + series]

    found = minimize(
        lambda x: -power_w(x) / 1e5,
        np.full(2 * len(omega) * len(strokes) + len(patches), 0.1),
        method="SLSQP",
        constraints=[{"type": "eq", "fun": drag_misfit}, {"type": "ineq", "fun": margins}],
        options={"ftol": 1e-11, "maxiter": 500},
    )
    assert found.success, found.message
    return power_w(found.x)
