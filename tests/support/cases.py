"""Farms, climates and studies that several tests use."""

from pathlib import Path

import numpy as np

from wecfarm import Climate, ControlRequest, HydroRequest, SeaStates, Study

ROOT = Path(__file__).parents[2]
RHO, G = 1025.0, 9.81
COARSE = {"sectors": 16, "rings": 10, "extrapolate": False}
HARMONICS_HZ = 0.04 * np.arange(1, 11)
NO_LIMITS = {"force_n": None, "relative_motion_drafts": None}

SIX_DEVICES = {
    "radius_m": 2.0,
    "draft_m": 1.0,
    "positions_m": [[0, 0], [10, 0], [5, 9], [-30, 20], [60, -45], [-80, -90]],
    "pto_inertia_kg_m2": [2, 30, 60, 100, 10, 200],
    "pto_stiffness_nm_per_rad": [0, -50, -150, 20, 100, -100],
}
PAPER_CLIMATE = Climate(
    hs_m={"distribution": "rayleigh", "scale": 0.889},
    tp_s={"distribution": "weibull", "shape": 3.918, "scale": 12.888},
    heading_deg={
        "distribution": "truncated_normal",
        **{"mean": 266.46, "std": 29.42, "low": 0, "high": 360},
    },
)
ONE_SEA = {"sea_state": {"hs_m": 2.0, "tp_s": 11.3, "heading_deg": 0}}


def hydro_request(**changes):
    usual = {
        "radius_m": 2.0,
        "draft_m": 1.0,
        "positions_m": SIX_DEVICES["positions_m"][:3],
        "frequency_hz": [0.16],
        "heading_deg": [0.0],
        "mesh": COARSE,
    }
    return HydroRequest(**usual | changes)


def control_request(hydro, **changes):
    devices = len(hydro.mass_kg)
    usual = {
        "sea_states": SeaStates(hs_m=[2.0], tp_s=[8.0], heading_deg=hydro.heading_deg[:1]),
        "pto_inertia_kg_m2": SIX_DEVICES["pto_inertia_kg_m2"][:devices],
        "pto_stiffness_nm_per_rad": SIX_DEVICES["pto_stiffness_nm_per_rad"][:devices],
    }
    return ControlRequest(hydro=hydro, **usual | changes)


def small_study(**changes):
    """Two devices, and a search that takes a second or two."""
    usual = {
        "farm": {"radius_m": 1.5, "draft_m": 1.5, "positions_m": [[0, 0], [12, 5]]},
        "site": {"climate": PAPER_CLIMATE},
        "frequencies": {"step_hz": 0.05, "count": 5},
        "numerics": {"mesh": {"sectors": 12, "rings": 6, "extrapolate": False}},
        "bounds": {"x_m": [-20, 20], "y_m": [-20, 20]},
        "search": {"population": 6, "generations": 4},
    }
    return Study(**usual | changes)


def error(found, exact):
    """The largest error over the largest entry."""
    return np.abs(np.asarray(found) - exact).max() / np.abs(exact).max()


MONTEREY = Climate(
    hs_m={"distribution": "lognormal", "median": 1.86, "sigma": 0.41},
    tp_s={"distribution": "weibull", "shape": 3.92, "scale": 12.88},
    heading_deg={
        "distribution": "truncated_normal",
        "mean": -18,
        "std": 35,
        "low": -90,
        "high": 120,
    },
)
FULL_SIZE = {"radius_m": 5.0, "draft_m": 3.0, "drag_coefficient": 1.0}
COSTS = {"per_device": 2e6, "per_rated_kw": 2000, "per_cable_m": 900, "fixed_charge_rate": 0.1}


def real_study(farm=(), site=(), **changes):
    """Three full-size devices under a tuned spring-damper, on a coarse mesh and grid."""
    usual = {
        "farm": FULL_SIZE | {"positions_m": [[0, 0], [45, 10], [15, 50]]} | dict(farm),
        "site": dict(site) if "sea_state" in site else {"climate": MONTEREY} | dict(site),
        "frequencies": {"step_hz": 0.025, "count": 9},
        "controller": "spring_damper",
        "pto": {"kind": "direct", "efficiency": 0.8},
        "limits": {"force_n": 1.5e6},
        "numerics": {"mesh": {"sectors": 12, "rings": 6, "extrapolate": False}},
    }
    return Study(**usual | changes)
