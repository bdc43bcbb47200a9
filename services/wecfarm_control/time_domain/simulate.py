"""An array under feedback control, stepped through one sea state or a free decay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wecfarm_common.contracts.control import ControlResult, SimulationRequest
from wecfarm_common.contracts.simulation import (
    EnergyBalance,
    Impacts,
    Load,
    SimulationResult,
    SimulationSettings,
    TimeSeries,
)
from wecfarm_common.values import Reals
from wecfarm_control.feedback.solve import solve
from wecfarm_control.plant import Plant, build_plant
from wecfarm_control.time_domain.cummins import Dynamics, History, closed_loop, integrate
from wecfarm_control.time_domain.end_stops import StopLaw, stop_law
from wecfarm_control.time_domain.fatigue import damage_equivalent_load
from wecfarm_control.time_domain.planning import (
    TimeGrid,
    batches,
    check_request,
    choose_time_grid,
    is_random,
)
from wecfarm_control.time_domain.radiation import Kernel, fit_added_mass, radiation_kernel
from wecfarm_control.time_domain.sea import WaveSeries, realise, still_water

_AT_THE_LIMIT = 1 - 1e-12

_KERNEL_ERROR, _UNSETTLED, _RESIDUAL = 0.02, 0.05, 0.01


class _Impacts(NamedTuple):
    """[stroke, realisation]. `stored_w` goes into the end stops' springs."""

    hits_per_s: Reals
    loss_w: Reals
    stored_w: Reals


@dataclass(frozen=True)
class Record:
    """A batch of realisations, and its powers, loads and balance of energy. `history` and `waves`
    hold only the steps after the lead-in."""

    plant: Plant
    dynamics: Dynamics
    grid: TimeGrid
    history: History
    waves: WaveSeries

    @cached_property
    def power_w(self) -> Reals:
        """Electrical power [step, device, realisation]."""
        drive, history = self.plant.drivetrain, self.history
        x, v, a = (
            self.plant.by_device(self.dynamics.strokes @ signal)
            for signal in (history.displacement, history.velocity, history.acceleration)
        )
        inertia, stiffness = drive.inertia[:, None, None], drive.stiffness[:, None, None]
        force = self.plant.by_device(history.force)
        generator = -force - inertia * a - drive.friction * v - stiffness * x
        current = generator / drive.kappa
        power_w = drive.delivered(generator * v) - drive.resistance_ohm * current**2
        if drive.inductance_h:
            power_w -= np.gradient(drive.inductance_h / 2 * current**2, self.grid.step_s, axis=0)
        return power_w.sum(axis=2)

    def device_power_w(self) -> Reals:
        """[device, realisation]."""
        return self._mean(self.power_w)

    @cached_property
    def stroke(self) -> Reals:
        """[step, stroke, realisation]."""
        return self.dynamics.strokes @ self.history.displacement

    @cached_property
    def stop_force(self) -> Reals | None:
        """[step, stroke, realisation]."""
        if (stops := self.dynamics.stops) is None:
            return None
        velocity = self.dynamics.strokes @ self.history.velocity
        return stops.force(self.stroke, velocity, self.grid.step_s)

    @cached_property
    def impacts(self) -> _Impacts:
        stops, force, duration_s = self.dynamics.stops, self.stop_force, self.grid.duration_s
        if stops is None or force is None:
            return _Impacts(*np.zeros((3, *self.history.force.shape[1:])))
        side = np.sign(stops.compression(self.stroke))
        hits = np.count_nonzero((side[1:] != 0) & (side[1:] != side[:-1]), axis=0)
        # An impact has few steps, so its work is summed as the stepping does it.
        work = ((force[1:] + force[:-1]) / 2 * np.diff(self.stroke, axis=0)).sum(axis=0)
        stored = stops.energy(self.stroke[-1]) - stops.energy(self.stroke[0])
        return _Impacts(hits / duration_s, (-work - stored) / duration_s, stored / duration_s)

    def flows_w(self) -> Reals:
        """[term, realisation], in the order of `EnergyBalance`."""
        dynamics, history, v = self.dynamics, self.history, self.history.velocity
        water, drag = self.waves.water, dynamics.drag(v, self.waves.water)
        x_ends, v_ends = history.displacement[[0, -1]], v[[0, -1]]
        energy = (v_ends * (dynamics.inertia @ v_ends) + x_ends * (dynamics.stiffness @ x_ends)) / 2
        stored_w = (energy[1] - energy[0]).sum(axis=0) / self.grid.duration_s

        def work(force: Reals, velocity: Reals) -> Reals:
            return self._mean((force * velocity).sum(axis=1))

        return np.array(
            [
                work(self.waves.excitation, v) + work(drag, water),
                work(history.radiation, v),
                work(drag, water - dynamics.drag_elements @ v),
                work(dynamics.damping @ v, v),
                self.impacts.loss_w.sum(axis=0),
                -work(history.force, dynamics.strokes @ v),
                stored_w + self.impacts.stored_w.sum(axis=0),
            ]
        )

    def loads(self, settings: SimulationSettings) -> dict[str, Load]:
        """By their names in the result. A device may have no stroke or no waterline."""
        plant, limits = self.plant, self.plant.limits
        motion = plant.by_device(self.history.displacement)
        rise = plant.waterlines @ motion - plant.by_device(self.waves.waterlines)
        stops, strokes = self.dynamics.stops, len(plant.strokes)
        signals: dict[str, tuple[Reals, Reals | float]] = {
            "motion": (motion, np.inf),
            "relative_motion": (rise / plant.draft_m[..., None], limits.relative_motion_drafts),
            "stroke": (
                plant.by_device(self.stroke),
                stops.limit[:strokes] if stops else limits.stroke,
            ),
            "force": (plant.by_device(self.history.force), _AT_THE_LIMIT * limits.force),
        }
        if self.stop_force is not None:
            signals["end_stop_force"] = plant.by_device(self.stop_force), np.inf
        loads = {name: _load(*pair) for name, pair in signals.items() if pair[0].size}
        exponent = settings.woehler_exponent
        cycles = settings.reference_frequency_hz * self.grid.duration_s
        for name in loads.keys() & {"force", "end_stop_force"}:
            each = np.apply_along_axis(
                damage_equivalent_load, 0, signals[name][0], exponent, cycles
            )
            mean = (each**exponent).mean(axis=-1) ** (1 / exponent)
            loads[name] = loads[name].replace(damage_equivalent=mean)
        return loads

    def series(self) -> TimeSeries:
        """The first realisation."""
        kept = np.s_[:: self.grid.sample_every, ..., 0]

        def sampled(signal: Reals | None) -> Reals | None:
            return None if signal is None or not signal.size else self.plant.by_device(signal)[kept]

        return TimeSeries(
            time_s=self.grid.step_s * np.arange(self.grid.steps + 1)[kept[0]],
            elevation_m=self.waves.elevation[kept],
            power_w=self.power_w[kept],
            motion=self.plant.by_device(self.history.displacement)[kept],
            stroke=sampled(self.stroke),
            force=sampled(self.history.force),
            end_stop_force=sampled(self.stop_force),
        )

    def unsettled(self) -> Reals:
        """The waves end as they began, so a settled motion does too. This is the difference
        between its ends [mode] over the whole motion's root mean square, weighted by inertia."""
        root_mass, shares = np.sqrt(np.diag(self.dynamics.inertia))[:, None], []
        for signal in (self.history.velocity, self.history.acceleration):
            weighed = self.plant.by_device(root_mass * signal)
            mean_square = (weighed**2).sum() / len(weighed) or 1
            shares.append(((weighed[-1] - weighed[0]) ** 2).sum(axis=(0, 2)) / mean_square)
        return np.sqrt(np.mean(shares, axis=0))

    def _mean(self, signal: Reals) -> Reals:
        return (signal.sum(axis=0) - (signal[0] + signal[-1]) / 2) / self.grid.steps


def _joined_load(
    loads: Sequence[Load], realisations: Sequence[int], woehler_exponent: float
) -> Load:
    def power_mean(name: str, exponent: float) -> Any:
        if getattr(loads[0], name) is None:
            return None
        powers = [getattr(load, name) ** exponent for load in loads]
        return np.average(powers, axis=0, weights=realisations) ** (1 / exponent)

    return Load(
        peak=np.max([load.peak for load in loads], axis=0),
        rms=power_mean("rms", 2),
        past_limit=power_mean("past_limit", 1),
        damage_equivalent=power_mean("damage_equivalent", woehler_exponent),
    )


def _joined_impacts(plant: Plant, stops: StopLaw, batches: Sequence[_Impacts]) -> Impacts:
    hits_per_s, loss_w, _ = plant.by_device(np.concatenate(batches, axis=-1)).mean(axis=-1)
    return Impacts(
        hits_per_hour=3600 * hits_per_s,
        loss_w=loss_w + 0.0,
        stiffness=stops.stiffness.reshape(loss_w.shape),
        damping=stops.damping.reshape(loss_w.shape),
    )


def _energy_balance(flows_w: Reals) -> EnergyBalance:
    residual = (flows_w[0] - flows_w[1:].sum()) / (np.abs(flows_w).max() or 1)
    return EnergyBalance(
        **dict(zip(EnergyBalance.model_fields, [*flows_w + 0.0, residual], strict=True))
    )


def _load(signal: Reals, limit: Reals | float) -> Load:
    """`signal` is [step, device, part, realisation], and `limit` is one number or [part]."""
    size = np.abs(signal)
    past = (size > np.reshape(limit, (-1, 1))).mean(axis=0).mean(axis=-1)
    return Load(
        peak=size.max(axis=0).max(axis=-1),
        rms=np.sqrt((size**2).mean(axis=0).mean(axis=-1)),
        past_limit=past if np.isfinite(limit).any() else None,
    )


@dataclass(frozen=True)
class _Figures:
    """A `Record`'s figures, which outlive its long arrays."""

    device_power_w: Reals
    flows_w: Reals
    loads: dict[str, Load]
    impacts: _Impacts
    unsettled: Reals
    series: TimeSeries | None


def simulate(request: SimulationRequest) -> SimulationResult:
    check_request(request)
    plant, settings = build_plant(request.control), request.settings
    stops = stop_law(plant, settings.end_stops) if settings.end_stops else None
    grid = choose_time_grid(request, plant, stops)
    groups = batches(request, plant, grid)
    spectral = solve(request.control)
    damping, stiffness = _gains(plant, spectral)
    kernel = radiation_kernel(plant.hydro, grid.step_s)
    added_mass, kernel_error = fit_added_mass(request, plant, damping, stiffness, kernel)
    dynamics = closed_loop(plant, damping, stiffness, added_mass, stops)
    done = [_run(request, plant, dynamics, kernel, grid, group) for group in groups]

    device_power_w = np.hstack([batch.device_power_w for batch in done])
    counts, is_decay = list(map(len, groups)), settings.initial_displacement is not None
    loads = {
        name: _joined_load([batch.loads[name] for batch in done], counts, settings.woehler_exponent)
        for name in done[0].loads
    }
    result = SimulationResult(
        mean_power_w=device_power_w.sum(axis=0).mean(),
        standard_error_w=_standard_error(request, device_power_w.sum(axis=0)),
        spectral_power_w=None if is_decay else spectral.power_w[0],
        device_power_w=device_power_w.mean(axis=1),
        modes=plant.hydro.modes,
        **loads,
        end_stops=_joined_impacts(plant, stops, [b.impacts for b in done]) if stops else None,
        damping=damping if damping.size else None,
        stiffness=stiffness if stiffness.size else None,
        balance=_energy_balance(np.hstack([batch.flows_w for batch in done]).mean(axis=1)),
        kernel_error=kernel_error,
        duration_s=grid.duration_s,
        lead_in_s=grid.lead_in * grid.step_s,
        time_step_s=grid.step_s,
        realisations=sum(counts),
        woehler_exponent=settings.woehler_exponent,
        reference_frequency_hz=settings.reference_frequency_hz,
        series=done[0].series,
    )
    unsettled = np.max([batch.unsettled for batch in done], axis=0) * (not is_decay)
    return result.replace(warnings=list(_warnings(result, spectral, unsettled)))


def _gains(plant: Plant, spectral: ControlResult) -> tuple[Reals, Reals]:
    """Damping and stiffness [device, stroke]: all that is taken from the spectral model."""
    if spectral.feedback is None:
        return np.zeros((plant.devices, 0)), np.zeros((plant.devices, 0))
    return spectral.feedback.damping[0], spectral.feedback.stiffness[0]


def _run(
    request: SimulationRequest,
    plant: Plant,
    dynamics: Dynamics,
    kernel: Kernel,
    grid: TimeGrid,
    realisations: range,
) -> _Figures:
    if (start := request.settings.initial_displacement) is None:
        start = np.zeros(len(dynamics.inertia))
        waves = realise(request.control, plant, grid, realisations)
    else:
        waves = still_water(plant, grid)
    history = integrate(dynamics, kernel, waves.excitation, waves.water, start)
    record = Record(
        plant,
        dynamics,
        grid,
        History(*(signal[grid.lead_in :] for signal in vars(history).values())),
        WaveSeries(*(signal[grid.lead_in :] for signal in vars(waves).values())),
    )
    wanted = request.settings.series and 0 in realisations
    return _Figures(
        device_power_w=record.device_power_w(),
        flows_w=record.flows_w(),
        loads=record.loads(request.settings),
        impacts=record.impacts,
        unsettled=record.unsettled(),
        series=record.series() if wanted else None,
    )


def _standard_error(request: SimulationRequest, power_w: Reals) -> float | None:
    if not is_random(request):
        return 0.0
    return float(power_w.std(ddof=1) / np.sqrt(len(power_w))) if len(power_w) > 1 else None


def _warnings(result: SimulationResult, spectral: ControlResult, unsettled: Reals) -> Iterator[str]:
    if spectral.status[0] == "infeasible":
        yield (
            "No gains hold the limits in this sea state, so the spectral model parks the farm at "
            "0 W. The simulation has the controller off. Give the gains to keep it running."
        )
    if result.kernel_error > _KERNEL_ERROR:
        yield (
            f"The radiation kernel differs from the added mass and damping by "
            f"{result.kernel_error:.1%} of the power dissipated, so the motion may be in error by "
            "as much. The frequencies may be too few, or the mesh too coarse for the highest."
        )
    if unsettled.max() > _UNSETTLED:
        yield (
            f"The motion in {result.modes[unsettled.argmax()]} had not settled after the lead-in "
            f"of {result.lead_in_s:,.0f} s. Use a longer lead-in, or give that mode the drag or "
            "the damping that a real device has."
        )
    if abs(result.balance.residual) > _RESIDUAL:
        yield (
            f"The energy balances only to {abs(result.balance.residual):.1%}. "
            f"Use a time step shorter than {result.time_step_s:.2g} s."
        )
