"""The undisturbed wave at each device: its elevation and the water's velocity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wecfarm_common.contracts.mechanics import DragElement, Mechanics, Waterline
from wecfarm_common.contracts.waves import Rows, wavenumber
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.plant import Plant


@dataclass(frozen=True)
class Incident:
    """Waves of unit amplitude at the origin, as e^{+i w t}, from `heading_deg` [frequency, wave].
    That first axis may have one entry for all. Results are [frequency, wave, part], and are
    several times quicker to find in `single` precision."""

    mechanics: Mechanics
    frequency_hz: Reals
    depth_m: float | None
    heading_deg: Reals
    positions_m: Reals
    yaw_deg: Reals
    single: bool = False

    @classmethod
    def on(cls, plant: Plant, heading_deg: Reals, rows: Rows = slice(None)) -> "Incident":
        hydro, yaw_deg = plant.hydro, plant.yaw_deg
        frequency_hz, headings = hydro.frequency_hz[rows], np.atleast_2d(heading_deg)
        return cls(
            plant.mechanics, frequency_hz, hydro.depth_m, headings, hydro.positions_m, yaw_deg
        )

    def elevation(self) -> Complexes:
        """At each waterline, in m."""
        return _flat(self._phase(self.mechanics.waterlines))

    def surface_velocity(self) -> Complexes:
        """The rate at which that elevation rises, in m/s."""
        elevation = self.elevation()
        return (2j * np.pi * self.frequency_hz[:, None, None]).astype(elevation.dtype) * elevation

    def water_velocity(self) -> Complexes:
        """At each drag element and along its direction, in m/s."""
        forward, upward = self._orbital_speeds()
        directions = _vectors([element.direction for element in self.mechanics.drag])
        along_wave = 1j * upward * directions[:, 2]
        if directions[:, :2].any():
            along_wave = along_wave + forward * self._down_wave(directions)
        phase = self._phase(self.mechanics.drag)
        return _flat(along_wave.astype(phase.dtype) * phase)

    def layout_gradient(self, by_elevation: Complexes, by_water: Complexes) -> tuple[Reals, Reals]:
        """J's derivatives by position [device, 2] and by yaw in degrees [device], given that
        dJ = Re(conj(by_elevation) d elevation + conj(by_water) d water_velocity), summed."""
        mechanics, devices = self.mechanics, len(self.positions_m)
        heading = np.radians(self.heading_deg)[..., None]
        by_position, by_yaw = np.zeros((devices, 2)), np.zeros(devices)
        for parts, given, value in (
            (mechanics.waterlines, by_elevation, self.elevation),
            (mechanics.drag, by_water, self.water_velocity),
        ):
            if np.any(given):
                product = (given.conj() * value()).imag
                by_distance = self._wavenumber * product.reshape(*product.shape[:2], devices, -1)
                for axis, component in enumerate((np.cos(heading), np.sin(heading))):
                    by_position[:, axis] += (by_distance.sum(axis=-1) * component).sum(axis=(0, 1))
                turning = self._down_wave(_vectors([part.point_m for part in parts]), turn_deg=90)
                by_yaw += (by_distance * turning).sum(axis=(0, 1, 3))
        if any(any(element.direction[:2]) for element in mechanics.drag):
            turning = self._down_wave(_vectors([p.direction for p in mechanics.drag]), turn_deg=90)
            change = _flat(self._orbital_speeds()[0] * turning * self._phase(mechanics.drag))
            by_yaw += (by_water.conj() * change).real.sum(axis=(0, 1)).reshape(devices, -1).sum(1)
        return by_position, np.radians(by_yaw)

    @cached_property
    def _wavenumber(self) -> Reals:
        return wavenumber(self.frequency_hz, self.depth_m)[:, None, None, None]

    def _down_wave(self, vectors: Reals, turn_deg: float = 0) -> Reals:
        """How far vectors [part, 3] in a device's frame reach along the heading."""
        relative = np.radians(self.heading_deg[..., None] - self.yaw_deg - turn_deg)[..., None]
        return np.cos(relative) * vectors[:, 0] + np.sin(relative) * vectors[:, 1]

    @cached_property
    def at_devices(self) -> Complexes:
        """The elevation at each device's origin."""
        heading, (x_m, y_m) = np.radians(self.heading_deg)[..., None], self.positions_m.T
        distance = np.cos(heading) * x_m + np.sin(heading) * y_m
        return self._lag(distance[..., None])[..., 0]

    def _phase(self, parts: Sequence[Waterline | DragElement]) -> Complexes:
        points, at_devices = _vectors([part.point_m for part in parts]), self.at_devices[..., None]
        if not points[:, :2].any():
            return np.broadcast_to(at_devices, (*at_devices.shape[:-1], len(points)))
        return at_devices * self._lag(self._down_wave(points))

    def _lag(self, distance_m: Reals) -> Complexes:
        """e^{-i k distance}."""
        if not self.single:
            return np.exp(-1j * self._wavenumber * distance_m)
        cycles = self._wavenumber / (2 * np.pi) * distance_m
        angle = (np.rint(cycles) - cycles).astype(np.float32) * (2 * np.pi)
        lag = np.empty(angle.shape, np.complex64)
        lag.real, lag.imag = np.cos(angle), np.sin(angle)
        return lag

    def _orbital_speeds(self) -> tuple[Reals, Reals]:
        """The water's forward and upward speeds at each element: w cosh and w sinh of k (z + h),
        over sinh(k h), written so that they hold in any depth."""
        k, depth_m = self._wavenumber, self.depth_m or np.inf
        z_m = np.clip([element.point_m[2] for element in self.mechanics.drag], -depth_m, 0)
        scale = 2 * np.pi * self.frequency_hz[:, None, None, None] / -np.expm1(-2 * k * depth_m)
        direct, image = np.exp(k * z_m), np.exp(-k * (z_m + 2 * depth_m))
        return scale * (direct + image), scale * (direct - image)


def _vectors(points: Sequence[tuple[float, ...]]) -> Reals:
    return np.reshape(points, (-1, 3))


def _flat(by_device: Complexes) -> Complexes:
    frequencies, waves, devices, parts = by_device.shape
    return by_device.reshape(frequencies, waves, devices * parts)
