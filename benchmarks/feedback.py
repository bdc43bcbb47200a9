"""The control service under a tuned spring-damper with drag and spreading, on full-size devices.

The peer is the plain method: every sea state, frequency and heading solved by LAPACK, and the drag
iterated to a fixed point. It is given the gains, and is timed on one sea state. A second table
compares control by bands, at two tolerances, with control of the whole array.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import wecfarm
from benchmarks.farms import full_size
from benchmarks.tools import alone, duration, square_array, table
from wecfarm_common.contracts.bands import BandRequest, FarmRequest, SweepRequest
from wecfarm_common.contracts.control import ControlGradientRequest, ControlRequest, ControlResult
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.hull import Hull
from wecfarm_common.contracts.uq import PlanRequest
from wecfarm_common.geometry.mechanics import mechanics
from wecfarm_control.feedback.tuning.gains import TUNED
from wecfarm_control.incident import Incident
from wecfarm_control.plant import build_plant
from wecfarm_control.spectra import Seas

# Devices, frequencies, headings and sea states.
_CASES = [(6, 40, 48, 64), (25, 60, 90, 64), (25, 60, 90, 1024), (100, 100, 160, 64)]
_BY_BANDS, _FREQUENCIES_IN_A_BAND = (100, 50, 121, 64), 4
_BAND_HZ = 0.04, 0.28
_CLIMATE = full_size(1).site.climate


def run() -> None:
    head = ["Devices", "Frequencies", "Headings", "Sea states", "Value", "Tuned before", "Gradient"]
    rows = (_row(case) for case in _CASES)
    table([*head, "Plain method", "Difference", "Peak memory"], rows)
    table(["Tolerance of bands", "Value", "Gradient", "Error in power"], _band_rows(*_BY_BANDS))


def _band_rows(devices: int, *grid: int) -> Iterator[list[object]]:
    """In every eighth sea state, with the gains tuned before."""
    control, requests = wecfarm.Services().control, (farm_request(n, *grid) for n in (devices, 1))
    whole, one = (each.replace(sea_states=each.sea_states[4::8]) for each in requests)
    starts = range(0, len(whole.hydro.frequency_hz), _FREQUENCIES_IN_A_BAND)
    bands = [whole.hydro.at_frequencies(slice(f, f + _FREQUENCIES_IN_A_BAND)) for f in starts]

    def swept(request: SweepRequest) -> tuple[ControlResult | None, SweepRequest]:
        while sweep := (plan := control.plan_sweep(request)).sweep:
            calls = (BandRequest(farm=request.farm, sweep=sweep, hydro=band) for band in bands)
            sums = sum(control.solve_band(call).sums for call in calls)
            request = request.replace(sweep=sweep, sums=sums)
        return plan.result, request

    control.solve(whole)
    exact, value = _cpu(control.solve, whole)
    weights, drag = np.ones_like(exact.device_power_w), exact.feedback.drag_damping
    backward = ControlGradientRequest(control=whole, weights=weights, drag_damping=drag)
    yield ["whole array", duration(value), duration(_cpu(control.differentiate, backward)[1]), ""]
    layout = {"positions_m": whole.hydro.positions_m, "device": one}
    drivetrain = {name: getattr(whole, name) for name in vars(whole) if name.startswith("pto_")}
    for tolerance in (1e-3, 3e-3):
        first = SweepRequest(farm=FarmRequest(**layout, **drivetrain, tolerance=tolerance))
        control.plan_sweep(first)
        (result, last), value = _cpu(swept, first)
        gradient = _cpu(swept, last.replace(weights=weights))[1]
        error = result.power_w.sum() / exact.power_w.sum() - 1
        yield [tolerance, duration(value), duration(gradient), f"{error:.0e}"]


def _row(case: tuple[int, int, int, int]) -> list[object]:
    cells, peak_mb = alone(_measure, *case)
    return [*case, *cells, f"{peak_mb:,.0f} MB"]


def farm_request(devices: int, frequencies: int, headings: int, states: int) -> ControlRequest:
    """Devices 125 m apart. Six have a drivetrain each, as in a search; more share one."""
    services, edges_hz = wecfarm.Services(), np.linspace(*_BAND_HZ, frequencies + 1)
    hull = Hull(radius_m=3.875, draft_m=3.87)
    waves = wecfarm.HydroRequest(
        radius_m=hull.radius_m,
        draft_m=hull.draft_m,
        positions_m=square_array(devices, 125),
        frequency_hz=(edges_hz[1:] + edges_hz[:-1]) / 2,
        heading_deg=np.arange(headings) * 360 / headings,
        interpolate_hull=True,
    )
    parts = np.array_split(waves.frequency_hz, 1 + devices // 20)
    hydro = wecfarm.HydroResult.joined(
        [services.hydro.solve(waves.replace(frequency_hz=f)) for f in parts]
    )
    plan = services.uq.plan(PlanRequest(climate=_CLIMATE, sampling={"sea_states": states}))
    unlike = np.linspace(0.7, 1.1, devices) if devices <= 6 else np.ones(devices)
    return ControlRequest(
        hydro=hydro,
        sea_states=plan.sea_states,
        bandwidth_hz=np.diff(edges_hz),
        spectrum={"spreading_s": 10},
        controller="spring_damper",
        mechanics=mechanics(Device.heaving(hull, drag_coefficient=1), hydro.density_kg_m3),
        pto={"torque_constant_nm_per_a": 40, "resistance_ohm": 0.3},
        pto_inertia_kg_m2=44.5 * unlike,
        pto_stiffness_nm_per_rad=-2323.4 * unlike,
        force_limit_n=1.5e6,
        relative_motion_limit_drafts=1,
    )


def _measure(devices: int, *grid: int) -> list[str]:
    control, request = wecfarm.Services().control, farm_request(devices, *grid)
    control.solve(request.replace(sea_states=request.sea_states[:1]))
    TUNED.clear()
    result, cold = _cpu(control.solve, request)
    warm = _cpu(control.solve, request)[1]
    backward = ControlGradientRequest(control=request, weights=np.ones_like(result.device_power_w))
    gradient = _cpu(control.differentiate, backward)[1]
    state = int(result.power_w.argmax())
    power_w, plain = _cpu(_plain_power, request, result, state)
    times = cold, warm, gradient, plain * len(request.sea_states)
    return [*map(duration, times), f"{abs(result.power_w[state] / power_w - 1):.0e}"]


def _cpu(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def _plain_power(request: ControlRequest, result: ControlResult, state: int) -> float:
    assert result.feedback
    plant, seas = (
        build_plant(request),
        Seas.of(request.replace(sea_states=request.sea_states[state : state + 1])),
    )
    variance = (seas.variance()[..., None] * seas.shares())[0, ..., None]
    damping, stiffness = (
        result.feedback.damping[state, :, 0],
        result.feedback.stiffness[state, :, 0],
    )
    generator, each = (damping - 1j * stiffness / plant.omega)[:, None], np.eye(plant.devices)
    impedance = plant.impedance() + generator * each
    water = Incident.on(plant, request.hydro.heading_deg).water_velocity()
    drag, last = np.ones(plant.devices), np.zeros(plant.devices)
    while not np.allclose(drag, last, rtol=1e-6):
        force = request.hydro.excitation_n_m.conj() + drag * water
        velocity = np.linalg.solve(impedance + drag * each, force.mT).mT
        spread = np.sqrt((variance * np.abs(velocity - water) ** 2).sum(axis=(0, 1)))
        last, drag = drag, plant.drag_per_sigma * spread
    winding = plant.drivetrain.resistance_ohm * np.abs(generator / plant.drivetrain.kappa) ** 2
    return float((variance * np.abs(velocity) ** 2 * (damping - winding)).sum())
