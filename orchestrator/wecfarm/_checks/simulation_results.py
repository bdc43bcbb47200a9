"""A simulation's result, as a summary, as a labelled dataset and as a table of time series."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import PrivateAttr

from wecfarm._display import Summarised, Summary
from wecfarm._evaluation.results import farm_coordinates, variable
from wecfarm._io.csv_files import write_csv
from wecfarm._numbers import figure, for_reading, turning_strokes, unit_of
from wecfarm._study.model import Study
from wecfarm._study.site import SeaState
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.simulation import Load, SimulationResult, TimeSeries
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals, Warnings

if TYPE_CHECKING:
    import xarray as xr

_DIGITS = 7  # of a column's largest value
_NOTABLE = 0.01  # of the time


class Simulation(Summarised, SimulationResult):
    """A simulation of a study's farm. A free decay has no `sea_state`.

    The simulated and the spectral power are both before the rating and the cut-out.
    `capped_power_w` is the simulated power with each device's mean held to its rating.
    """

    warnings: Warnings = ()
    sea_state: SeaState | None = None
    capped_power_w: float | None = None

    _study: Study | None = PrivateAttr(None)
    # Those of the sea state's values that are the means of the study's climate.
    _means: tuple[str, ...] = PrivateAttr(())

    def to_xarray(self) -> "xr.Dataset":
        """Power, gains and loads by device, and the time series if `series=True` asked for them."""
        import xarray as xr

        if self._study is None:
            raise InputError(
                "This simulation came from a file, which does not describe its devices. Call "
                "wecfarm.simulate(study) here."
            )
        farm, series = self._study.farm, self.series
        turning, coordinates = turning_strokes(farm.built), farm_coordinates(farm)
        rotations = [mode.is_rotation for mode in farm.built.modes.values()]
        found = {
            "mean_power_w": ("", self.mean_power_w, "W", "Mean power"),
            "standard_error_w": ("", self.standard_error_w, "W", "Standard error of the mean"),
            "spectral_power_w": ("", self.spectral_power_w, "W", "Power by the spectral model"),
            "woehler_exponent": ("", self.woehler_exponent, "1", "Exponent of the S-N curve"),
            "reference_frequency_hz": (
                "",
                self.reference_frequency_hz,
                "Hz",
                "Reference frequency",
            ),
            "device_power_w": ("device", self.device_power_w, "W", "Device power"),
        }
        for name in ("damping", "stiffness"):
            gain, units = getattr(self, name), unit_of(name, turning)
            found[name] = "device pto", gain, units, f"Controller {name}"
        signals = {
            "motion": ("device mode", unit_of("stroke", rotations), "Motion"),
            "stroke": ("device pto", unit_of("stroke", turning), "PTO stroke"),
            "force": ("device pto", unit_of("force", turning), "PTO force"),
            "end_stop_force": ("device pto", unit_of("force", turning), "End stops' force"),
            "relative_motion": ("device waterline", "1", "Relative motion in drafts"),
        }
        for name, (axes, units, label) in signals.items():
            found[name] = f"time {axes}", getattr(series, name, None), units, label
            if load := getattr(self, name):
                found[f"{name}_peak"] = axes, load.peak, units, f"{label}, peak"
                found[f"{name}_rms"] = axes, load.rms, units, f"{label}, rms"
                found[f"{name}_past_limit"] = axes, load.past_limit, "1", "Share of the time"
                equivalent = load.damage_equivalent, units, f"{label}, damage-equivalent range"
                found[f"{name}_damage_equivalent"] = axes, *equivalent
        for name, units, label in (
            ("hits_per_hour", "1/h", "Hits on the end stops"),
            ("loss_w", "W", "Loss in the end stops"),
            ("stiffness", unit_of("stiffness", turning), "End stops' stiffness"),
            ("damping", unit_of("damping", turning), "End stops' damping"),
        ):
            values = getattr(self.end_stops, name, None)
            found[f"end_stop_{name}"] = "device pto", values, units, label
        if series:
            coordinates["time"] = variable("time", series.time_s, "s", "Time")
            found["elevation_m"] = "time device", series.elevation_m, "m", "Incident wave"
            found["power_w"] = "time device", series.power_w, "W", "Electrical power"
        if sea := self.sea_state:
            coordinates["hs_m"] = variable("", sea.hs_m, "m", "Significant wave height")
            coordinates["tp_s"] = variable("", sea.tp_s, "s", "Peak period")
            coordinates["heading_deg"] = variable("", sea.heading_deg, "degree", "Heading")
        variables = {name: variable(*row) for name, row in found.items() if row[1] is not None}
        attributes = {"title": self._study.name, "warnings": "\n".join(self.warnings)}
        return xr.Dataset(variables, coordinates, attributes)

    def _summary(self) -> Summary:
        count, balance = self.realisations, self.balance
        lead_in = f", after a lead-in of {figure(self.lead_in_s)} s" if self.lead_in_s else ""
        lines = {
            "Sea state": self._sea_text(),
            "Simulated": f"{count} x {figure(self.duration_s)} s, in steps of "
            f"{self.time_step_s:.3g} s{lead_in}",
            "Gains (SI)": self._gains_text(),
            "Mean power": f"{figure(self.mean_power_w)} W",
        }
        if count > 1:
            lines["Mean power"] += f", standard error {figure(self.standard_error_w or 0)} W"
        if (spectral_w := self.spectral_power_w) is not None:
            lines["Spectral model"] = f"{figure(spectral_w)} W"
            if spectral_w and self.mean_power_w:
                lines["Spectral model"] += f" ({spectral_w / self.mean_power_w - 1:+.1%})"
            lines["Spectral model"] += self._left_out_of_the_spectral_model()
            if self.capped_power_w is not None:
                lines["Within the rating"] = f"{figure(self.capped_power_w)} W"
        source = f"{figure(balance.excitation_w - balance.radiated_w)} W absorbed"
        if self.sea_state is None:
            released, radiated = figure(-balance.stored_w), figure(balance.radiated_w)
            source = f"{released} W released, {radiated} W radiated"
        sinks = f"{figure(balance.drag_w + balance.damping_w)} W to drag and damping"
        if stops := self.end_stops:
            sinks += f", {figure(balance.end_stops_w)} W to the end stops"
            present = stops.stiffness > 0
            lines["End stops (SI)"] = (
                f"damping {_span(stops.damping[present])}, "
                f"stiffness {_span(stops.stiffness[present])}; "
                f"hit {_span(stops.hits_per_hour[present])} times an hour"
            )
        lines["Energy balance"] = (
            f"{source}, {sinks}, {figure(balance.mechanical_w)} W to the PTO; "
            f"{abs(balance.residual):.2%} unaccounted"
        )
        if self.force and self.force.damage_equivalent is not None:
            lines["Fatigue"] = (
                f"damage-equivalent ranges at {self.reference_frequency_hz:g} Hz, "
                f"for a Woehler exponent of {self.woehler_exponent:g}"
            )
        loads = [self._load_rows(self._study.farm.built)] if self._study else []
        return Summary([lines, *loads], self.warnings)

    def _left_out_of_the_spectral_model(self) -> str:
        at_limit = self.force.past_limit if self.force else None
        is_clipped = at_limit is not None and at_limit.max() >= _NOTABLE
        left_out = []
        if is_clipped and self._study and not self._study.limits.saturation:
            left_out.append("the clipping of the force (see limits.saturation)")
        if self.end_stops and self.end_stops.hits_per_hour.any():
            left_out.append("the end stops")
        return f", without {' or '.join(left_out)}" if left_out else ""

    def _gains_text(self) -> str:
        if self.damping is None or self.stiffness is None:
            return "none, as the device has no drivetrain"
        return f"damping {_span(self.damping)}, stiffness {_span(self.stiffness)}"

    def _sea_text(self) -> str:
        if (sea := self.sea_state) is None:
            return "still water, for a free decay"
        is_regular = self._study and self._study.site.spectrum.kind == "regular"
        height, period = ("height", "period") if is_regular else ("Hs", "Tp")
        parts = {
            "hs_m": f"{height} {sea.hs_m:g} m",
            "tp_s": f"{period} {sea.tp_s:g} s",
            "heading_deg": f"heading {sea.heading_deg:g} degrees",
        }
        if len(self._means) == len(parts):
            return f"{', '.join(parts.values())} (the climate's mean sea)"
        return ", ".join(
            text + " (the climate's mean)" * (name in self._means) for name, text in parts.items()
        )

    def _load_rows(self, device: Device) -> list[list[str]]:
        turning = turning_strokes(device)
        lines = self.relative_motion.peak.shape[1] if self.relative_motion else 0
        signals: list[tuple[Load | None, int, str, str]] = [
            (self.motion, n, name, unit_of("stroke", [mode.is_rotation]))
            for n, (name, mode) in enumerate(device.modes.items())
        ]
        for load, part, quantity in (
            (self.stroke, "PTO", "stroke"),
            (self.force, "PTO", "force"),
            (self.end_stop_force, "end stop", "force"),
        ):
            for n, turns in enumerate(turning):
                whose = f"{part} {n + 1}" if len(turning) > 1 else part
                name = "torque" if turns and quantity == "force" else quantity
                signals.append((load, n, f"{whose} {name}", unit_of(quantity, [turns])))
        for n in range(lines):
            name = "relative motion" + f" of waterline {n + 1}" * (lines > 1)
            signals.append((self.relative_motion, n, name, "drafts"))
        rows = [
            [
                "Largest of any device",
                "peak",
                "rms",
                "time at or past the limit",
                "damage-equivalent",
            ]
        ]
        for load, n, name, si_unit in signals:
            if load:
                (factor, unit), past = for_reading(si_unit), load.past_limit
                sizes = (figure(factor * values[:, n].max()) for values in (load.peak, load.rms))
                share = "no limit" if past is None else f"{past[:, n].max():.2%}"
                ranges = load.damage_equivalent
                fatigue = "-" if ranges is None else figure(ranges[:, n].max())
                rows.append([f"{name}, {unit}", *sizes, share, fatigue])
        return rows


def _span(values: Reals) -> str:
    return " to ".join(dict.fromkeys([figure(values.min()), figure(values.max())]))


def write_series(path: Path, series: TimeSeries, device: Device) -> None:
    columns = {"time_s": series.time_s, "farm_power_w": series.power_w.sum(axis=1)}
    for index in range(series.power_w.shape[1]):
        own = _of_one_device(series, device, index)
        columns |= {f"device_{index + 1}_{name}": values for name, values in own.items()}
    table = np.column_stack([_rounded(values) for values in columns.values()])
    write_csv(path, list(columns), table.tolist())


def _of_one_device(series: TimeSeries, device: Device, index: int) -> dict[str, Reals]:
    columns = {"wave_elevation_m": series.elevation_m[:, index]}
    for (name, mode), values in zip(device.modes.items(), series.motion[:, index].T, strict=True):
        columns[f"{name}_{'rad' if mode.is_rotation else 'm'}"] = values
    if series.stroke is not None and series.force is not None:
        for number, turns in enumerate(turning_strokes(device)):
            stroke, force = ("stroke_rad", "torque_nm") if turns else ("stroke_m", "force_n")
            columns[f"pto_{number + 1}_{stroke}"] = series.stroke[:, index, number]
            columns[f"pto_{number + 1}_{force}"] = series.force[:, index, number]
            if series.end_stop_force is not None:
                columns[f"pto_{number + 1}_end_stop_{force}"] = series.end_stop_force[
                    :, index, number
                ]
    return columns | {"power_w": series.power_w[:, index]}


def _rounded(values: Reals) -> Reals:
    whole_digits = int(np.ceil(np.log10(max(np.abs(values).max(), 1e-12))))
    return np.round(values, _DIGITS - whole_digits) + 0.0
