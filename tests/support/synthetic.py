"""Arrays whose coefficients come from formulas, so that control can be tested with no solver.

The devices scatter nothing, and Haskind's relation gives the damping, so every array is passive.
"""

import numpy as np

from support.cases import RHO, G
from wecfarm import ControlRequest, HydroResult, SeaStates

FREQUENCY_HZ = 0.02 * np.arange(3, 15)
HEADING_DEG = 15.0 * np.arange(24)
THREE = [[0.0, 0.0], [32.0, 9.0], [-11.0, 41.0]]
SEAS = SeaStates(hs_m=[1.0, 2.5, 4.5], tp_s=[6.5, 9.0, 12.0], heading_deg=[0, 30, 315])
GENERATOR = {"torque_constant_nm_per_a": 40, "resistance_ohm": 0.3}

# For each mode: mass, added mass, stiffness, force in long waves, its depth, and its order.
BUOY = {"heave": (1.9e5, 1.1e5, 4.7e5, 4.7e5, 6.0, 0)}
TWO_BODIES = BUOY | {"spar": (3e5, 6e5, 8e4, 8e4, 15.0, 0), "surge": (5e5, 2e5, 0.0, 2e5, 4.0, 1)}
FLAP = {"pitch": (2e6, 8e6, 6e6, 2e6, 4.0, 1)}


def patch(weights, point_m, direction, area_m2):
    return {"weights": weights, "point_m": point_m, "direction": direction, "drag_area_m2": area_m2}


BUOY_MECHANICS = {
    "strokes": [{"weights": [1]}],
    "waterlines": [{"weights": [1], "point_m": [0, 0, 0], "draft_m": 3.9}],
    "drag": [patch([1], [0, 0, -3.9], [0, 0, 1], 47)],
}
TWO_BODY_MECHANICS = {
    "strokes": [{"weights": [1, -1, 0]}, {"weights": [0, 0.3, 1], "stroke_limit": 1.0}],
    "waterlines": [{"weights": [1, 0, 0], "point_m": [2, 1, 0], "draft_m": 3.9}],
    "drag": [
        patch([0, 1, 0], [0, 0, -15], [0, 0, 1], 400),
        patch([0, 0, 1], [1, -2, -4], [1, 0, 0], 60),
    ],
    "stiffness": np.diag([0, 1e4, 6e4]),
    "damping": [[4e3, -1e3, 0], [-1e3, 6e3, 0], [0, 0, 2e3]],
}
FLAP_MECHANICS = {"strokes": [{"weights": [1]}], "drag": [patch([5], [0, 0, -4], [1, 0, 0], 150)]}
DEVICES = {
    "buoy": (BUOY, BUOY_MECHANICS),
    "two bodies": (TWO_BODIES, TWO_BODY_MECHANICS),
    "flap": (FLAP, FLAP_MECHANICS),
}


def synthetic_array(
    modes, positions_m=THREE, yaw_deg=None, frequency_hz=FREQUENCY_HZ, heading_deg=HEADING_DEG
):
    """In deep water."""
    mass, added, stiffness, size, depth, order = np.array(list(modes.values())).T
    positions, omega = np.array(positions_m, float), 2 * np.pi * np.array(frequency_hz)
    k, count = omega**2 / G, len(positions)
    yaw = np.radians(np.zeros(count) if yaw_deg is None else yaw_deg)
    strength = size * np.exp(-k[:, None] * depth) * (-1j * omega[:, None]) ** order

    def excitation(heading, positions, yaw):
        phase = np.column_stack([np.cos(heading), np.sin(heading)]) @ positions.T
        pattern = np.cos((heading[:, None] - yaw)[..., None] * order)
        force = np.exp(1j * k[:, None, None] * phase)[..., None] * pattern * strength[:, None, None]
        return force.reshape(len(k), len(heading), -1)

    def damping(*layout):
        force = excitation(np.radians(np.arange(0, 360, 5)), *layout)
        return (omega * k / (2 * RHO * G**2))[:, None, None] * (force.mT @ force.conj()).real / 72

    own_mass = np.tile(np.diag(added), (len(k), 1, 1))
    apart = 1 - np.eye(count)
    coupled = damping(positions, yaw)
    halves = np.array([order / 2, 1 - order, order / 2])
    return HydroResult(
        frequency_hz=frequency_hz,
        heading_deg=heading_deg,
        positions_m=positions,
        yaw_deg=yaw_deg,
        modes=list(modes),
        draft_m=[3.9] * count,
        mass_kg=np.tile(mass, count),
        stiffness_n_m=np.tile(stiffness, count),
        stiffness_matrix=np.diag(stiffness),
        added_mass_kg=np.kron(np.eye(count), own_mass)
        + 0.5 * np.kron(apart, np.ones((len(mass),) * 2)) * coupled,
        damping_n_s_m=coupled,
        excitation_n_m=excitation(np.radians(heading_deg), positions, yaw),
        lone={
            "added_mass": own_mass,
            "damping": damping(np.zeros((1, 2)), np.zeros(1)),
            "excitation_orders": halves * strength[:, None],
        },
    )


def feedback_request(device="buoy", *, array=None, **changes):
    """Tuned spring-dampers on generators, with drag and no limits."""
    modes, mechanics = DEVICES[device]
    hydro = synthetic_array(modes, **array or {})
    count = len(hydro.positions_m)
    usual = {
        "hydro": hydro,
        "mechanics": mechanics,
        "sea_states": SEAS,
        "controller": "spring_damper",
        "bandwidth_hz": np.gradient(hydro.frequency_hz) if len(hydro.frequency_hz) > 1 else None,
    }
    if changes.get("pto", {}).get("kind") != "direct":
        usual["pto"] = GENERATOR
        usual["pto_inertia_kg_m2"] = [40, 10, 90][:count]
        usual["pto_stiffness_nm_per_rad"] = [-100, 50, 0][:count]
    return ControlRequest(**usual | changes)
