"""The time domain beside the spectral model, other codes and a tank, and how long it takes."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import wecfarm
from benchmarks.tools import ROOT, alone, duration, square_array, table
from wecfarm import Simulation, simulate
from wecfarm_common.values import Reals

_REFERENCES = ROOT.parent / "shared" / "references"
_NO_LIMITS = {"force_n": None, "relative_motion_drafts": None}
_FREE = {"kind": "damping", "damping": 0}
_KRAMER_PERIOD_S, _KRAMER_DROP_M = 0.7561, 0.03


def run() -> None:
    head = ["Case", "Time domain, kW", "Spectral", "Lost to drag", "At the force limit", "Balance"]
    table(head, _against_the_spectral_model())
    head = ["Devices, half an hour x 8", "Empty cache", "Warm", "Peak memory", "Kernel's error"]
    table(head, (_speed_row(devices) for devices in (1, 5, 25)))
    if not _REFERENCES.exists():
        print(f"\nThe OES sphere and Kramer's tank are skipped: {_REFERENCES} is absent.")
        return
    table(["What", "Against", "Difference"], [*_oes_waves(), *_oes_decay(), *_kramer_decay()])


def _farm(
    devices: int, drag: float = 1.3, spring_nm_per_rad: float = 0, **changes: Any
) -> wecfarm.Study:
    """Full-size cylinders 60 m apart, each tuned to a sea of 2.5 m and 9 s."""
    usual: dict[str, Any] = {
        "farm": {
            "radius_m": 3.9,
            "draft_m": 3.9,
            "positions_m": square_array(devices, 60),
            "drag_coefficient": drag,
            "pto_stiffness_nm_per_rad": spring_nm_per_rad,
        },
        "site": _site(),
        "controller": "spring_damper",
        "pto": {"kind": "direct", "efficiency": 0.9},
        "limits": _NO_LIMITS,
    }
    return wecfarm.Study(**usual | changes)


def _site(**spectrum: Any) -> dict[str, Any]:
    return {"sea_state": {"hs_m": 2.5, "tp_s": 9, "heading_deg": 20}, "spectrum": spectrum}


def _against_the_spectral_model() -> Iterator[list[str]]:
    generator = {"torque_constant_nm_per_a": 40, "resistance_ohm": 0.3}
    cases: dict[str, dict[str, Any]] = {
        "no drag": {"drag": 0},
        "drag": {},
        "drag, a generator": {"pto": generator},
        "drag, a spread JONSWAP sea": {"site": _site(kind="jonswap", spreading_s=10)},
        "drag, a force limit": {"limits": _NO_LIMITS | {"force_n": 4e5}},
        "drag, a force limit, a swell of 3.5 m and 17 s": {
            "limits": _NO_LIMITS | {"force_n": 8e5},
            "site": {"sea_state": {"hs_m": 3.5, "tp_s": 17, "heading_deg": 20}},
        },
        "drag, a force limit, a generator with a negative spring": {
            "pto": generator,
            "limits": _NO_LIMITS | {"force_n": 4e5},
            "spring_nm_per_rad": -2300,
        },
        "drag, a force limit, a damper": {
            "limits": _NO_LIMITS | {"force_n": 2.6e5},
            "controller": "damping",
        },
    }
    for name, changes in cases.items():
        for devices in (1, 5):
            without_drag_w = wecfarm.evaluate(_farm(devices, **changes | {"drag": 0})).mean_power_w
            yield _agreement(
                f"{devices}, {name}", simulate(_farm(devices, **changes)), without_drag_w
            )


def _agreement(name: str, result: Simulation, without_drag_w: float) -> list[str]:
    assert result.force
    assert result.spectral_power_w
    at_limit = result.force.past_limit
    return [
        name,
        f"{result.mean_power_w / 1e3:.1f} ± {(result.standard_error_w or 0) / 1e3:.1f}",
        f"{result.spectral_power_w / result.mean_power_w - 1:+.2%}",
        f"{1 - result.spectral_power_w / without_drag_w:.0%}",
        "" if at_limit is None else f"{at_limit.max():.1%}",
        f"{abs(result.balance.residual):.0e}",
    ]


def _speed_row(devices: int) -> list[object]:
    (cold_s, warm_s, kernel_error), peak_mb = alone(_timed_twice, devices)
    return [
        devices,
        duration(cold_s),
        duration(warm_s),
        f"{peak_mb:,.0f} MB",
        f"{kernel_error:.0e}",
    ]


def _timed_twice(devices: int) -> tuple[float, float, float]:
    """Processor time, with the hydrodynamics."""
    study, clock = _farm(devices, limits={"force_n": 4e5}), [time.process_time()]
    for _ in range(2):
        result = simulate(study, duration_s=1800)
        clock.append(time.process_time())
    return clock[1] - clock[0], clock[2] - clock[1], result.kernel_error


def _sphere(radius_m: float, site: dict[str, Any], controller: dict[str, Any]) -> wecfarm.Study:
    fields: dict[str, Any] = {
        "farm": {"radius_m": radius_m, "draft_m": radius_m, "shape": "sphere", "devices": 1},
        "site": {"density_kg_m3": 1000, "spectrum": {"kind": "regular"}, **site},
        "controller": controller,
        "pto": {"kind": "direct"},
        "limits": _NO_LIMITS,
    }
    return wecfarm.Study(**fields)


def _oes_waves() -> Iterator[list[str]]:
    errors = []
    rows = np.loadtxt(_REFERENCES / "oes_sphere" / "regular_waves.csv", delimiter=",", skiprows=1)
    for period_s, _, wave_m, damping, amplitude_m, _ in rows:
        site = {"sea_state": {"hs_m": 2 * wave_m, "tp_s": period_s}}
        result = simulate(_sphere(5, site, {"kind": "damping", "damping": damping}))
        errors.append(result.motion.peak.item() / amplitude_m - 1)
    what = f"OES sphere, heave in {len(rows)} regular waves"
    yield [what, "HydroChrono", f"{min(errors):+.2%} to {max(errors):+.2%}"]


def _decay(study: wecfarm.Study, drop_m: float, time_s: Reals) -> Reals:
    series = simulate(study, decay={"heave": drop_m}, duration_s=time_s[-1], series=True).series
    assert series
    return np.interp(time_s, series.time_s, series.motion[:, 0, 0])


def _oes_decay() -> Iterator[list[str]]:
    path = _REFERENCES / "oes_sphere" / "sphere_decay_ref_data.txt.gz"
    names = np.loadtxt(path, str, delimiter="\t", max_rows=1)[1:]
    time_s, *codes = np.loadtxt(path, skiprows=1, unpack=True)
    heave_m = _decay(_sphere(5, {"sea_state": {"hs_m": 1, "tp_s": 4.4}}, _FREE), 1.0, time_s)
    what = "OES sphere, dropped 1 m"
    for name, theirs in zip(names, codes, strict=True):
        yield [what, name, f"{np.abs(heave_m - theirs).max():.3f} m at most"]
    outside_m = np.abs(heave_m - np.clip(heave_m, np.min(codes, 0), np.max(codes, 0))).max()
    spread_m = np.ptp(codes, axis=0).max()
    yield [what, f"Their envelope, up to {spread_m:.3f} m wide", f"{outside_m:.4f} m at most"]


def _kramer_decay() -> Iterator[list[str]]:
    path = _REFERENCES / "kramer" / "drop_01D_excerpt.csv"
    periods, measured, low, high = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    tank = _sphere(0.15, {"depth_m": 0.9, "sea_state": {"hs_m": 0.01, "tp_s": 0.75}}, _FREE)
    found = _decay(tank, _KRAMER_DROP_M, periods * _KRAMER_PERIOD_S) / _KRAMER_DROP_M
    miss, inside = found - measured, np.count_nonzero((low <= found) & (found <= high))
    yield [
        "A sphere of 0.3 m, dropped 0.03 m",
        "Kramer et al. (2021), in a tank",
        f"{np.sqrt(np.mean(miss**2)):.1%} of the drop rms, {np.abs(miss).max():.1%} at most; "
        f"{inside} of {len(miss)} points within the tank's 95% band",
    ]
