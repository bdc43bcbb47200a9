"""Farms of full-size devices, which several benchmarks share."""

import numpy as np

import wecfarm
from benchmarks.tools import example

_PITCH_M = {100: 1000 / 9}


def full_size(devices: int) -> wecfarm.Study:
    """Hulls of 3.9 m on a square grid of 125 m, in about Monterey's climate, under optimal control.

    25 devices fill a square of 500 m, and 100 a square of 1 km.
    """
    side = int(np.ceil(np.sqrt(devices)))
    positions = _PITCH_M.get(devices, 125.0) * np.column_stack(np.divmod(np.arange(devices), side))
    low, high = -4.0, positions.max() + 4
    return wecfarm.Study(
        name=f"{devices} full-size devices",
        farm={
            "radius_m": 3.875,
            "draft_m": 3.87,
            "pto_inertia_kg_m2": 44.5,
            "pto_stiffness_nm_per_rad": -2323.4,
            "positions_m": positions,
        },
        site={
            "boundary_m": [[low, low], [high, low], [high, high], [low, high]],
            "climate": {
                "hs_m": {"distribution": "lognormal", "median": 1.86, "sigma": 0.41},
                "tp_s": {"distribution": "weibull", "shape": 3.92, "scale": 12.88},
                "heading_deg": {
                    "distribution": "truncated_normal",
                    "mean": -18,
                    "std": 35,
                    "low": -90,
                    "high": 120,
                },
            },
        },
        pto={"torque_constant_nm_per_a": 40, "resistance_ohm": 0.3},
        limits={"force_n": 1.5e6},
        search={
            "objective": "power",
            "fixed": ["radius_m", "draft_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"],
        },
    )


def realistic(devices: int) -> wecfarm.Study:
    """The same under a tuned spring-damper, with drag, in spread seas."""
    study = full_size(devices)
    return study.replace(
        farm=study.farm.replace(drag_coefficient=1.0),
        site=study.site.replace(spectrum={"spreading_s": 10}),
        controller="spring_damper",
    )


def by_gradients(devices: int) -> wecfarm.Study:
    return realistic(devices).updated(search={"strategy": "gradient"})


def linear_demo() -> wecfarm.Study:
    """The demo with no saturation and no price on force, as release 850d90d had it."""
    return example("demo").updated(
        limits={"saturation": False},
        costs={"per_device": 2.2e6, "per_rated_kw": 2200, "per_m2": 0, "per_force_n": 0},
        bounds={"radius_m": [4, 14], "rated_power_w": [1e5, 1e6], "force_n": None},
    )


def in_finite_depth(devices: int) -> wecfarm.Study:
    """That demo's winning device, with a rating and in 60 m of water, on the same grid."""
    hull = {"radius_m": 9.3, "draft_m": 1.86, "rated_power_w": 3e5}
    return _on_a_grid(linear_demo(), devices, hull)


def rm3s(devices: int) -> wecfarm.Study:
    """Under a tuned spring-damper, on the same grid."""
    return _on_a_grid(example("06_rm3_farm").replace(controller="spring_damper"), devices, {})


def _on_a_grid(study: wecfarm.Study, devices: int, farm: dict[str, float]) -> wecfarm.Study:
    positions = full_size(devices).farm.positions_m
    return study.replace(
        farm=study.farm.replace(positions_m=positions, **farm),
        site=study.site.replace(lease=None, boundary_m=None),
    )
