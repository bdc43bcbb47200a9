"""What the reference machines cost: the first solve of each mesh, and then a farm of 25."""

import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import wecfarm
from benchmarks.machines import RM3_PROFILES, difference, has_references, oswec, rm3
from benchmarks.tools import duration, square_array, table
from wecfarm_common.contracts.device import Device
from wecfarm_common.runtime.machine import usable_memory_bytes
from wecfarm_hydro.device.green import green_function
from wecfarm_hydro.local import LocalHydro

_CLIMATE_HZ = np.linspace(0.03, 0.35, 65)
_DENSE_BYTES = 4 * 16  # for each pair of panels
_DENSE_SHARE = 0.4  # of the machine's memory


def run() -> None:
    if not has_references():
        return
    green_function()  # its table is made once for a machine, and not for a device
    machines = {
        "RM3, WAMIT's mesh": (rm3(), None),
        "RM3, profiles": (rm3(RM3_PROFILES), None),
        "OSWEC, WAMIT's mesh": (oswec(), 10.9),
    }
    head = ["Device", "Panels", "First solve", "25, a frequency", "Again, moved"]
    head += ["Largest for Capytaine", "Its time a frequency", "Ratio", "Difference"]
    table(head, ([name, *_row(*machine)] for name, machine in machines.items()))
    print("\nTimes are of the processor, summed over its cores.")


def _row(device: Device, depth_m: float | None) -> list[object]:
    lone = wecfarm.HydroRequest(
        device=device,
        depth_m=depth_m,
        positions_m=[[0, 0]],
        frequency_hz=_CLIMATE_HZ,
        heading_deg=4.0 * np.arange(90),
    )
    with tempfile.TemporaryDirectory() as cache:
        hydro = LocalHydro(cache)
        result, first = _timed(hydro.solve, lone)
        farm = _farm(lone, 25)
        farms = farm, farm.replace(positions_m=1.01 * farm.positions_m)
        each = [duration(_timed(hydro.solve, one)[1] / len(_CLIMATE_HZ)) for one in farms]
        row = [f"{result.panels:,}", duration(first), *each]
        is_mesh = any(body.mesh for body in device.bodies.values())
        most = int(np.sqrt(_DENSE_SHARE * usable_memory_bytes() / _DENSE_BYTES) / result.panels)
        return row + (_beside_capytaine(hydro, lone, most) if is_mesh else [""] * 4)


def _farm(lone: wecfarm.HydroRequest, devices: int) -> wecfarm.HydroRequest:
    """About eight radii apart, and each turned its own way."""
    yaw_deg = np.random.default_rng(0).uniform(-30, 30, devices)
    return lone.replace(positions_m=square_array(devices, 8 * lone.reach_m), yaw_deg=yaw_deg)


def _beside_capytaine(hydro: LocalHydro, lone: wecfarm.HydroRequest, devices: int) -> list[object]:
    """At one frequency and one heading."""
    farm = _farm(lone, devices).replace(frequency_hz=[0.125], heading_deg=[0])
    dense = farm.replace(method="dense")
    hydro.solve(dense.replace(positions_m=[[0, 0]], yaw_deg=None))  # leaves the lone device cached
    (ours, fast), (theirs, slow) = (_timed(hydro.solve, request) for request in (farm, dense))
    apart = difference(farm, ours, theirs)
    return [f"{devices} devices", duration(slow), f"{slow / fast:,.0f}", f"{apart:.1e}"]


def _timed(function: Callable[[Any], Any], request: Any) -> tuple[Any, float]:
    began = time.process_time()
    return function(request), time.process_time() - began
