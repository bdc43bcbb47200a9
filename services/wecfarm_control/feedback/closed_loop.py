"""The array's equations of motion with every loop closed: Z v = F + P^T b w.

Z holds the gains and the drag's dampers b, P the drag elements' weights, and w the incident flow.
It is solved in batches of cells. A cell is one frequency of one sea state, with all its waves.

The dampers come from Newton's method on log b = log(constant x sigma_u). A change db_k changes the
relative velocity u_j by -G_jk db_k u_k, where G is the admittance between drag elements. So the
exact Jacobian costs only the covariance of those velocities.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes, Indices, Mask, Reals
from wecfarm_control.blocks import (
    FactoredInverse,
    along,
    at_ports,
    diagonal_blocks,
    inverse_by_halves,
)
from wecfarm_control.feedback.tuning.gains import Gains, TunedGains
from wecfarm_control.incident import Incident
from wecfarm_control.plant import STILL_WATER, Plant, radiation_impedance
from wecfarm_control.spectra import DirectionalSpectra

_BATCH_ENTRIES = 200_000  # of the matrices and waves that are worked on at once
_FEWEST_CELLS = 4
_INCIDENT_ENTRIES = 50_000


_CONVERGED = 3e-3  # a step this short is taken to first order, and errs by 1e-7 in power
_MAX_SWEEPS = 30


@dataclass(frozen=True)
class Batch:
    """`state` and `frequency` are [cell]. Each wave's `heading` and `variance` are [cell, wave].
    `runs` holds sea states, in order, each with cells that are at consecutive frequencies."""

    state: Indices
    frequency: Indices
    heading: Indices
    variance: Reals
    runs: list[tuple[int, slice]]

    @classmethod
    def of(cls, spectra: DirectionalSpectra, spans: list[tuple[int, int, int]]) -> "Batch":
        """Each span is a sea state, its first frequency, and the one after its last."""
        states, first, end = np.array(spans).T
        starts = np.cumsum(end - first) - (end - first)
        state = states.repeat(end - first)
        return cls.at(spectra, state, np.arange(len(state)) + (first - starts).repeat(end - first))

    @classmethod
    def at(cls, spectra: DirectionalSpectra, state: Indices, frequency: Indices) -> "Batch":
        """The cells must be in order of sea state."""
        shares = spectra.shares[state, frequency if spectra.shares.shape[1] > 1 else 0]
        variance = spectra.variance[state, frequency, None] * shares
        breaks = (state[1:] != state[:-1]) | (frequency[1:] != frequency[:-1] + 1)
        edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(state)]
        runs = list(zip(state[edges[:-1]].tolist(), starmap(slice, pairwise(edges)), strict=True))
        return cls(state, frequency, spectra.rows[state], variance, runs)

    def gather(self, by_heading: Complexes) -> NDArray[Any]:
        """[frequency, heading, part] as [cell, wave, part]."""
        frequencies, headings, parts = by_heading.shape
        rows = headings * self.frequency[:, None] + self.heading
        return by_heading.reshape(frequencies * headings, parts).take(rows, axis=0)

    def scatter(self, totals: NDArray[Any], by_wave: Complexes) -> None:
        """Add [cell, wave, part] to [frequency, heading, part], in slices, which is fastest."""
        for _, cells in self.runs:
            heading, band = self.heading[cells.start], self.band(cells)
            breaks = (heading[1:] != heading[:-1] + 1).nonzero()[0] + 1
            for start, end in pairwise([0, *breaks.tolist(), len(heading)]):
                totals[band, heading[start] : heading[end - 1] + 1] += by_wave[cells, start:end]

    def band(self, cells: slice) -> slice:
        """The frequencies of a run."""
        return slice(self.frequency[cells.start], self.frequency[cells.stop - 1] + 1)

    def spectrum(self, signals: Complexes) -> Reals:
        """The variance [cell, part] of signals [cell, wave, part]."""
        squares = np.square(signals.view(signals.real.dtype))
        summed = (self.variance[:, None].astype(squares.dtype) @ squares)[:, 0]
        return summed[:, ::2] + summed[:, 1::2]

    def add_to(self, totals: Reals, by_cell: Reals) -> None:
        """Sum [cell, ...] into `totals` [sea state, ...]."""
        starts = np.flatnonzero(np.diff(self.state, prepend=-1))
        totals[self.state[starts]] += np.add.reduceat(by_cell, starts, dtype=float)


def cells_in_a_batch(modes: int, waves: int) -> int:
    return max(_FEWEST_CELLS, _BATCH_ENTRIES // (modes * (modes + waves)))


def in_batches(
    spectra: DirectionalSpectra, states: Indices, modes: int
) -> Iterator[tuple[Indices, list[Batch]]]:
    """Groups of whole sea states: many in one batch, or in a large array one in many batches."""
    cells = cells_in_a_batch(modes, spectra.rows.shape[1])
    present = spectra.variance[states] > 0
    first, end = present.argmax(axis=1), present.shape[1] - present[:, ::-1].argmax(axis=1)
    spans = list(zip(states.tolist(), first.tolist(), end.tolist(), strict=True))
    together = max(1, cells // (end - first).max(initial=1))
    for start in range(0, len(spans), together):
        group = spans[start : start + together]
        parts = [group]
        if together == 1:
            [(state, low, high)] = group
            parts = [[(state, f, min(f + cells, high))] for f in range(low, high, cells)]
        yield states[start : start + together], [Batch.of(spectra, part) for part in parts]


@dataclass(frozen=True)
class Response:
    """`admittance` [cell, mode, mode] has every loop closed. The modes' `velocity` and the drag
    elements' `relative` velocity are [cell, wave, part], for waves of unit amplitude."""

    batch: Batch
    admittance: FactoredInverse | NDArray[Any]
    velocity: NDArray[Any]
    relative: NDArray[Any]

    def admittance_to(self, weights: Reals) -> NDArray[Any]:
        """From forces at the parts with these weights to the modes, [cell, mode, part]."""
        assert not isinstance(self.admittance, FactoredInverse)
        return along(weights, self.admittance)


Recorder = Callable[[Response, Mask], None]


class ClosedLoop:
    """The plant with its gains, in the waves of some sea states. The incident wave's velocities at
    drag elements and waterlines, `water` and `surface`, are [frequency, heading, part].
    A `single` loop holds those in single precision, and its `responses` are solved in it."""

    def __init__(
        self, plant: Plant, spectra: DirectionalSpectra, gains: Gains, *, single: bool = False
    ) -> None:
        self.plant, self.spectra, self.gains, self.single = plant, spectra, gains, single
        waves, precision = plant.hydro.excitation_n_m.shape[:2], np.complex64 if single else complex
        self.water, self.surface = (
            np.empty((*waves, plant.devices * len(parts)), precision)
            for parts in (plant.drag_elements, plant.waterlines)
        )
        for rows, incident in self.incidents():
            self.water[rows] = incident.water_velocity()
            self.surface[rows] = incident.surface_velocity()
        self._in_single: tuple[Complexes, Complexes, Complexes] | None = None
        self._own: NDArray[Any] = plant.own_impedance()
        parts = plant.hydro.added_mass_kg, plant.hydro.damping_n_s_m, self._own
        self._symmetric = all(np.array_equal(part, part.mT) for part in parts)

    def incidents(self) -> Iterator[tuple[slice, Incident]]:
        """From every heading, at few enough frequencies at a time to take little memory."""
        hydro = self.plant.hydro
        step = max(1, _INCIDENT_ENTRIES // hydro.excitation_n_m[0].size)
        for start in range(0, len(hydro.frequency_hz), step):
            rows = slice(start, start + step)
            yield (
                rows,
                replace(Incident.on(self.plant, hydro.heading_deg, rows), single=self.single),
            )

    def groups(self, wanted: Mask) -> Iterator[tuple[Indices, list[Batch]]]:
        return in_batches(self.spectra, np.flatnonzero(wanted), len(self.plant.hydro.mass_kg))

    def responses(self, dampers: Reals) -> Iterator[Response]:
        """Of every cell that has waves, in batches that need not hold whole sea states."""
        state, frequency = self.spectra.variance.nonzero()
        most = cells_in_a_batch(len(self.plant.hydro.mass_kg), self.spectra.rows.shape[1])
        for cells in np.array_split(np.arange(len(state)), -(-len(state) // most) or 1):
            if len(cells):
                batch = Batch.at(self.spectra, state[cells], frequency[cells])
                yield self.solve(batch, dampers, single=self.single, factored=True)

    def solve(
        self, batch: Batch, dampers: Reals, *, single: bool = False, factored: bool = False
    ) -> Response:
        """`dampers` [sea state, element] are the linearised drag. `single` is the precision. A
        `factored` admittance is quicker, but can only multiply."""
        if single:
            radiation, *waves = self._single_precision()
            impedance, (force, water) = radiation[batch.frequency], map(batch.gather, waves)
        else:
            impedance, water = self._radiation(batch), batch.gather(self.water)
            force = batch.gather(self.plant.hydro.excitation_n_m)
            np.conjugate(force, out=force)
        diagonal_blocks(impedance, self.plant.devices)[...] += self._closed(batch, dampers)
        if factored and self._symmetric:
            admittance = FactoredInverse.of(impedance)
        else:
            admittance = inverse_by_halves(impedance, symmetric=self._symmetric)
        elements, drag = self.plant.drag_elements, dampers[batch.state]
        if not drag.size:
            return Response(batch, admittance, force @ admittance.mT, water)
        force += along(elements.T, drag[:, None].astype(force.dtype) * water)
        velocity = force @ admittance.mT
        relative = np.subtract(along(elements, velocity), water, out=water)
        return Response(batch, admittance, velocity, relative)

    def stroke_moments(self, response: Response) -> Reals:
        """Each cell's part of the variances of x, v and a: [cell, 3, stroke]."""
        batch, plant = response.batch, self.plant
        spectrum = batch.spectrum(along(plant.strokes, response.velocity))
        return (plant.omega[batch.frequency] ** [-2, 0, 2])[..., None] * spectrum[:, None]

    def _single_precision(self) -> tuple[Complexes, Complexes, Complexes]:
        """The radiation impedance, the force and the water, at every frequency."""
        if self._in_single is None:  # a cached_property would make other loops' threads wait
            hydro, omega = self.plant.hydro, self.plant.omega
            radiation = np.empty(hydro.added_mass_kg.shape, np.complex64)
            radiation_impedance(omega, hydro.added_mass_kg, hydro.damping_n_s_m, out=radiation)
            force = hydro.excitation_n_m.astype(np.complex64)
            water = self.water.astype(np.complex64, copy=False)
            self._in_single = radiation, np.conjugate(force, out=force), water
        return self._in_single

    def _radiation(self, batch: Batch) -> Complexes:
        hydro = self.plant.hydro
        impedance = np.empty((len(batch.state), *hydro.added_mass_kg.shape[1:]), complex)
        for _, cells in batch.runs:
            band = batch.band(cells)
            coefficients = hydro.added_mass_kg[band], hydro.damping_n_s_m[band]
            radiation_impedance(self.plant.omega[band], *coefficients, out=impedance[cells])
        return impedance

    def _closed(self, batch: Batch, dampers: Reals) -> Complexes:
        """Each device's impedance without the radiation's, [cell, device, mode, mode]."""
        plant, states = self.plant, [state for state, _ in batch.runs]
        damping = at_ports(plant.strokes, self.gains.damping[states])
        damping += at_ports(plant.drag_elements, plant.by_device(dampers[states]))
        stiffness = at_ports(plant.strokes, self.gains.stiffness[states])
        own, rows = self._own[batch.frequency], np.searchsorted(states, batch.state)
        own.real += damping[rows]
        own.imag -= stiffness[rows] / plant.omega[batch.frequency, None, None]
        return own


def linearise_drag(loop: ClosedLoop, gains: TunedGains, record: Recorder | None = None) -> Reals:
    """The dampers [sea state, element]. `record` gets each batch, and which cells are settled."""
    dampers = gains.lone_dampers.reshape(len(loop.spectra.variance), -1).copy()
    for states, batches in loop.groups(gains.feasible):
        if dampers.size:
            _iterate(loop, states, batches, dampers, record)
        elif record:
            for batch in batches:
                record(loop.solve(batch, dampers), np.ones(len(batch.state), bool))
    return dampers


def _iterate(
    loop: ClosedLoop, states: Indices, batches: list[Batch], dampers: Reals, record: Recorder | None
) -> None:
    """In place. The first sweep starts from the lone device's drag and needs only single
    precision. The second is nearly always the last."""
    pending = np.ones(len(states), bool)
    per_sigma = np.tile(loop.plant.drag_per_sigma, loop.plant.devices)
    for sweep in range(_MAX_SWEEPS):
        responses = [loop.solve(batch, dampers, single=sweep == 0) for batch in batches]
        variance, jacobian = drag_jacobian(loop, states, responses, dampers)
        residual = np.log(per_sigma * np.sqrt(variance) / dampers[states])
        step = _newton_step(jacobian, residual) * pending[:, None]
        change = dampers[states] * np.expm1(step)
        dampers[states] += change
        settled = pending & (np.abs(step).max(axis=1) <= _CONVERGED) & (sweep > 0)
        while responses:
            response = responses.pop()
            if record and settled.any():
                rows = states.searchsorted(response.batch.state)
                record(_corrected(loop, response, change[rows]), settled[rows])
        pending &= ~settled
        if not pending.any():
            return
    raise SolverError("the linearised drag did not converge")


def _newton_step(jacobian: Reals, residual: Reals) -> Reals:
    """In log b, [sea state, element]. 1 / sigma_u is more nearly linear in b than log sigma_u is in
    log b. Allowing for that makes a step's error some fifty times smaller."""
    inverse = np.linalg.inv(jacobian)
    step = np.matvec(inverse, residual)
    share = np.expm1(np.minimum(step, 1))
    reduction = np.log(np.maximum(1 + np.matvec(jacobian, share) - share, 0.5))
    near = np.abs(step).max(axis=1, keepdims=True) < 1
    return step + near * np.matvec(inverse, residual - step - reduction)


def drag_jacobian(
    loop: ClosedLoop, states: Indices, responses: list[Response], dampers: Reals
) -> tuple[Reals, Reals]:
    """The variance of each u [sea state, element], and the Jacobian [sea state, element, element]
    of log b - log sigma_u by log b."""
    elements, count = loop.plant.drag_elements, dampers.shape[1]
    variance, coupling = np.zeros((len(states), count)), np.zeros((len(states), count, count))
    for response in responses:
        weighted = response.relative.conj()
        weighted *= response.batch.variance[..., None].astype(weighted.dtype)
        covariance = weighted.mT @ response.relative
        own = covariance.diagonal(axis1=1, axis2=2).real.astype(float)
        covariance *= along(elements, response.admittance_to(elements).mT).mT
        for row, (_, cells) in enumerate(response.batch.runs):
            variance[row] += own[cells].sum(axis=0)
            coupling[row] += covariance[cells].sum(axis=0).real
    variance += STILL_WATER
    return variance, np.eye(count) + coupling * dampers[states, None] / variance[..., None]


def _corrected(loop: ClosedLoop, response: Response, change: Reals) -> Response:
    """To first order in a `change` [cell, element] of the dampers. u is not updated."""
    by_relative = response.admittance_to(loop.plant.drag_elements) * (0j - change[:, None])
    velocity = response.relative @ by_relative.mT
    velocity += response.velocity
    return replace(response, velocity=velocity)
