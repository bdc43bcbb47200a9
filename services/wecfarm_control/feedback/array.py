"""The array's equations of motion in a tile of cells: Z v = F + P^T b w.

Z holds the gains and the drag's dampers b, P the patches' weights, and w the undisturbed water.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import along, diagonal_blocks, inverse_by_halves
from wecfarm_control.feedback.tiles import Indices, Tile, tiled
from wecfarm_control.feedback.tuning.gains import Gains
from wecfarm_control.feedback.waves import Waves
from wecfarm_control.incident import Incident
from wecfarm_control.plant import Plant

_INCIDENT_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Solved:
    """`admittance` [cell, mode, mode] has every loop closed. The `velocity` of the modes and the
    `flow` past the patches are [cell, wave, part], for waves of unit amplitude."""

    tile: Tile
    admittance: NDArray[Any]
    velocity: NDArray[Any]
    flow: NDArray[Any]


class Array:
    """The plant with its gains, in the waves of some sea states."""

    def __init__(self, plant: Plant, waves: Waves, gains: Gains) -> None:
        self.plant, self.waves, self.gains = plant, waves, gains
        self.water = self.ambient(Incident.water_velocity, len(plant.patches))
        self._own = plant.own_impedance()

    def frequency_runs(self) -> Iterator[slice]:
        """Few enough frequencies at a time that the incident waves take little memory."""
        step = max(1, _INCIDENT_ENTRIES // self.plant.hydro.excitation_n_m[0].size)
        return (slice(start, start + step) for start in range(0, len(self.plant.omega), step))

    def ambient(self, signal: Callable[[Incident], Complexes], parts: int) -> Complexes:
        """A signal of the incident wave, [frequency, heading, part]."""
        plant, heading_deg = self.plant, self.plant.hydro.heading_deg
        values = np.empty((len(plant.omega), len(heading_deg), plant.devices * parts), complex)
        for rows in self.frequency_runs():
            values[rows] = signal(Incident.on(plant, heading_deg, rows))
        return values

    def groups(self, wanted: NDArray[np.bool_]) -> Iterator[tuple[Indices, list[Tile]]]:
        return tiled(self.waves, np.flatnonzero(wanted), len(self.plant.hydro.mass_kg))

    def solve(self, tile: Tile, dampers: Reals, *, single: bool = False) -> Solved:
        """`dampers` [sea state, patch] are the linearised drag. `single` is the precision."""
        if single:
            force, water = (tile.gather(each) for each in self._single_precision)
        else:
            force, water = tile.gather(self.plant.hydro.excitation_n_m), tile.gather(self.water)
            np.conjugate(force, out=force)
        patches, drag = self.plant.patches, dampers[tile.state]
        admittance = inverse_by_halves(self._impedance(tile, drag, force.dtype))
        if not drag.size:
            return Solved(tile, admittance, force @ admittance.mT, water)
        force += along(patches.T, drag[:, None].astype(force.dtype) * water)
        velocity = force @ admittance.mT
        flow = np.subtract(along(patches, velocity), water, out=water)
        return Solved(tile, admittance, velocity, flow)

    @cached_property
    def _single_precision(self) -> tuple[Complexes, Complexes]:
        force = self.plant.hydro.excitation_n_m.astype(np.complex64)
        return np.conjugate(force, out=force), self.water.astype(np.complex64)

    def _impedance(self, tile: Tile, drag: Reals, precision: np.dtype[Any]) -> Complexes:
        plant, hydro, cells = self.plant, self.plant.hydro, len(tile.state)
        omega = plant.omega[tile.frequency, :, None]
        impedance = np.empty((cells, *hydro.added_mass_kg.shape[1:]), precision)
        impedance.real = hydro.damping_n_s_m[tile.frequency]
        impedance.imag = omega * hydro.added_mass_kg[tile.frequency]
        gains = self.gains.damping[tile.state] - 1j * (self.gains.stiffness[tile.state] / omega)
        at_ports = np.dstack([gains, drag.reshape(cells, plant.devices, len(plant.patches))])
        ports = np.vstack([plant.strokes, plant.patches])
        own = diagonal_blocks(impedance, plant.devices)
        own += self._own[tile.frequency] + np.tensordot(
            at_ports, ports[..., None] * ports[:, None], 1
        )
        return impedance
