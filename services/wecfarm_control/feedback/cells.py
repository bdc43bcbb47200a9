"""The array's response in cells. A cell is one frequency of one sea state, with all its waves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import along, diagonal_blocks, inverse_by_halves
from wecfarm_control.drag import drag_damping
from wecfarm_control.feedback.tuning.gains import Gains
from wecfarm_control.feedback.waves import Waves
from wecfarm_control.incident import Incident
from wecfarm_control.plant import Plant

Indices = NDArray[np.intp]

_TILE_ENTRIES = 120_000  # of the matrices and waves that are worked on at once
_INCIDENT_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Tile:
    """Some cells, in order of sea state. `state` and `frequency` are [cell]. Each wave's `variance`
    and its row among (frequency, heading), `source`, are [cell, wave]."""

    state: Indices
    frequency: Indices
    source: Indices
    variance: Reals

    def gather(self, by_heading: Complexes) -> NDArray[Any]:
        """[frequency, heading, part] as [cell, wave, part]."""
        frequencies, headings, parts = by_heading.shape
        return by_heading.reshape(frequencies * headings, parts).take(self.source, axis=0)

    def spectrum(self, signals: Complexes) -> Reals:
        """The variance [cell, part] of signals [cell, wave, part]."""
        squares = np.square(signals.view(signals.real.dtype))
        summed = (self.variance[:, None] @ squares)[:, 0]
        return summed[:, ::2] + summed[:, 1::2]

    def runs(self) -> Iterator[tuple[int, slice]]:
        """Each sea state and its cells, among which no frequency repeats."""
        starts = [0, *(np.flatnonzero(np.diff(self.state)) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(self.state)], strict=True):
            yield int(self.state[start]), slice(start, end)

    def add_to(self, totals: Reals, by_cell: Reals, first: int = 0) -> None:
        """Sum [cell, ...] into `totals` [sea state, ...], whose first row is for state `first`."""
        starts = np.flatnonzero(np.diff(self.state, prepend=-1))
        totals[self.state[starts] - first] += np.add.reduceat(by_cell, starts, axis=0)


@dataclass(frozen=True)
class Solved:
    """`admittance` [cell, mode, mode] has every loop closed. The `velocity` of the modes and the
    `flow` past the patches are [cell, wave, part], for waves of unit amplitude."""

    tile: Tile
    admittance: Complexes
    velocity: Complexes
    flow: Complexes


class Array:
    """The plant with its gains, in the waves of some sea states."""

    def __init__(self, plant: Plant, waves: Waves, gains: Gains) -> None:
        self.plant, self.waves, self.gains = plant, waves, gains
        self.water = self.ambient(Incident.water_velocity, len(plant.patches))
        self._own = plant.own_impedance()
        self._controller = [
            drag_damping(plant.strokes, g) for g in (gains.damping, gains.stiffness)
        ]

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

    def groups(self, states: Indices) -> Iterator[tuple[Indices, list[Tile]]]:
        """Whole sea states with their tiles: many to a tile, or in a large array the reverse."""
        modes, counts = len(self.plant.hydro.mass_kg), np.count_nonzero(self.waves.variance, axis=1)
        cells = max(1, _TILE_ENTRIES // (modes * (modes + self.waves.rows.shape[-1])))
        together = max(1, cells // max(1, counts.max()))
        for start in range(0, len(states), together):
            group = states[start : start + together]
            state, frequency = np.nonzero(self.waves.variance[group])
            parts = (
                np.array_split(np.arange(len(state)), -(-len(state) // cells)) if len(state) else []
            )
            yield group, [self._tile(group[state[part]], frequency[part]) for part in parts]

    def _tile(self, state: Indices, frequency: Indices) -> Tile:
        waves, headings = self.waves, len(self.plant.hydro.heading_deg)
        band = frequency if waves.rows.shape[1] > 1 else 0
        source = headings * frequency[:, None] + waves.rows[state, band]
        return Tile(
            state,
            frequency,
            source,
            waves.variance[state, frequency, None] * waves.shares[state, band],
        )

    def solve(self, tile: Tile, dampers: Reals, precision: type = np.complex128) -> Solved:
        """`dampers` [sea state, patch] are the linearised drag."""
        plant, hydro, state, frequency = self.plant, self.plant.hydro, tile.state, tile.frequency
        omega, drag = plant.omega[frequency, :, None], dampers[state]
        impedance = np.empty((len(state), *hydro.added_mass_kg.shape[1:]), precision)
        impedance.real, impedance.imag = (
            hydro.damping_n_s_m[frequency],
            omega * hydro.added_mass_kg[frequency],
        )
        damping, stiffness = (blocks[state] for blocks in self._controller)
        damping += drag_damping(
            plant.patches, drag.reshape(len(state), plant.devices, len(plant.patches))
        )
        own = diagonal_blocks(impedance, plant.devices)
        own += self._own[frequency] + damping - 1j * stiffness / omega[..., None]
        admittance = inverse_by_halves(impedance)
        force: NDArray[Any] = tile.gather(hydro.excitation_n_m).astype(precision, copy=False)
        water: NDArray[Any] = tile.gather(self.water).astype(precision, copy=False)
        np.conjugate(force, out=force)
        if not drag.size:
            return Solved(tile, admittance, force @ admittance.mT, water)
        force += along(plant.patches.T, drag[:, None].astype(precision) * water)
        velocity = force @ admittance.mT
        return Solved(tile, admittance, velocity, along(plant.patches, velocity) - water)
