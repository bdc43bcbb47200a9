"""A lone device's motion and power in a sea, when its drivetrains clip.

The envelope of the waves varies slowly, so each height of wave has its own steady state. At the
waves' frequencies, clipping multiplies the demanded impedance C by a describing function N, and the
device is linear over the whole spectrum. N, and the harmonics that clipping adds, come from the
harmonic balance of one cycle that stands for that spectrum. All heights share the drag's dampers.

Axes are [stroke or signal, height, problem], and then frequency or harmonic.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wecfarm_common.values import Complexes, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.blocks import inverse_by_elimination
from wecfarm_control.drivetrain import AT_REST
from wecfarm_control.feedback.saturation.envelope import LINEAR, Envelope
from wecfarm_control.feedback.saturation.harmonic_balance import (
    HARMONICS,
    Cycle,
    balance,
    in_harmonics,
    in_time,
)
from wecfarm_control.feedback.tuning.lone import LoneProblems
from wecfarm_control.feedback.tuning.response import (
    LoneResponse,
    Outputs,
    lone_response,
    relaxed_dampers,
)
from wecfarm_control.plant import Plant

_ROUNDS = 3  # always as many, so that the result is a smooth function of the gains


@dataclass(frozen=True)
class _PtoImpedance:
    """Of the force inertia x'' + damping x' + stiffness x. Each is [stroke or 1, 1, problem, 1]."""

    inertia: Reals
    damping: Reals
    stiffness: Reals

    @classmethod
    def of(cls, plant: Plant, lone: LoneProblems, gains: Reals) -> "_PtoImpedance":
        """The controller's and the drivetrain's own together, as the limit is."""
        damping, stiffness = gains[0] + plant.drivetrain.friction, gains[1] + lone.stiffness
        return cls(*(part[:, None, :, None] for part in (lone.inertia[None], damping, stiffness)))

    def at(self, omega: Reals) -> Complexes:
        return self.damping + AT_REST + 1j * (self.inertia * omega - self.stiffness / omega)


@dataclass(frozen=True)
class _FirstHarmonic:
    """The `free` device, which has no drivetrains, with the impedances N C on its strokes.
    Variances are for each unit of a wave's energy."""

    free: LoneResponse
    demanded: Complexes
    describing: Complexes

    @cached_property
    def applied(self) -> Complexes:
        return self.describing[..., None] * self.demanded

    @cached_property
    def _admittance(self) -> Complexes:
        """From a force on each stroke to each signal, [signal, stroke, problem, frequency]."""
        outputs = self.free.outputs.of
        return self.free.transfer[np.ix_(outputs, outputs[: len(self.demanded)])]

    @cached_property
    def _remaining(self) -> Complexes:
        """From the free strokes' velocities to the loaded ones, [stroke, stroke, ...]."""
        strokes = len(self.demanded)
        loop = self._admittance[:strokes, :, None] * self.applied
        np.einsum("ss...->s...", loop)[...] += 1
        return np.reciprocal(loop) if strokes == 1 else inverse_by_elimination(loop)

    @cached_property
    def _free_covariance(self) -> Complexes:
        """Of each free stroke with each free signal, [stroke, signal, problem, frequency]."""
        signals = self.free.signals
        return np.einsum("swpf,jwpf->sjpf", signals[: len(self.demanded)], signals.conj())

    @cached_property
    def _covariance(self) -> Complexes:
        """Of the loaded strokes' velocities, [stroke, stroke, ...]."""
        free, remaining = self._free_covariance[:, : len(self.demanded)], self._remaining
        return np.einsum("sakpf,abpf,tbkpf->stkpf", remaining, free, remaining.conj())

    @cached_property
    def velocity_spectra(self) -> Reals:
        return np.abs(np.einsum("ss...->s...", self._covariance).real) + AT_REST

    @cached_property
    def demand_spectra(self) -> Reals:
        return self.velocity_spectra * _squared(self.demanded)

    def variances(self, order: int) -> Reals:
        """Of each signal times omega^order. The signal is the free one less Y f."""
        admittance, applied = self._admittance, self.applied
        powers = self.free.plant.omega[:, 0] ** order
        with_free = np.einsum("jspf,tjpf->jstpf", admittance * powers, self._free_covariance)
        with_itself = (admittance * powers)[:, :, None] * admittance[:, None].conj()
        forces = applied[:, None] * self._covariance * applied.conj()
        change = np.einsum("jstpf,stkpf->jkp", with_itself, forces).real
        change -= (
            2 * np.einsum("jstpf,stkpf->jkp", with_free, applied[:, None] * self._remaining).real
        )
        variances = np.maximum((self.free.spectra @ powers)[:, None] + change, AT_REST)
        variances[: len(applied)] = self.velocity_spectra @ powers  # which a lock leaves exact
        return variances

    def loop_gain(self) -> Complexes:
        """That of the one frequency at which the demand would change as much with N."""
        strokes, spectra = len(self.demanded), self.demand_spectra
        closed = np.einsum("stkpf,tspf->skpf", self._remaining, self._admittance[:strokes])
        mean = np.vecdot(spectra, closed * self.demanded) / spectra.sum(axis=-1)
        return mean / (1 - self.describing * mean)


@dataclass(frozen=True)
class ClippedResponse:
    """`omega` [stroke, 1, problem, harmonic] is the frequency of each of the `cycle`'s harmonics,
    and `admittance` is the stroke's at all but the first."""

    plant: Plant
    lone: LoneProblems
    pto: _PtoImpedance
    envelope: Envelope
    first: _FirstHarmonic
    cycle: Cycle
    omega: Reals
    admittance: Complexes

    def variances(self, order: int) -> Reals:
        """Of each signal times omega^order, for each unit of a wave's energy.

        In the harmonics, the device has the shape of motion that it has at its highest frequency.
        """
        outputs, strokes = self.first.free.outputs.of, len(self.omega)
        top = _squared(self.first.free.transfer[..., -1][np.ix_(outputs, outputs[:strokes])])
        shape = top / np.einsum("ssp->sp", top[:strokes])
        own = self._mean(_squared(self._harmonics[1]) * self.omega[..., 1:] ** order)
        return self.first.variances(order) + np.einsum("jsp,skp->jkp", shape, own)

    def demand_variance(self) -> Reals:
        return self.first.demand_spectra.sum(axis=-1)

    def time_at_the_limit(self) -> Reals:
        """[stroke, problem]."""
        limit = self.plant.limits.force[:, None, None, None]
        return self.envelope.mean(self.cycle.time_at(limit) / self.envelope.energy)

    def equivalent_gains(self) -> Reals:
        """[damping or stiffness, stroke, problem]: the linear controller whose force has the same
        covariance with the stroke's velocity and with its travel, at the waves' frequencies."""
        omega, spectra = self.plant.omega[:, 0], self.first.velocity_spectra
        impedance, mean = self._generator, self.envelope.mean
        damping = mean(np.vecdot(spectra, impedance.real)) / mean(spectra.sum(axis=-1))
        stiffness = -mean((spectra * impedance.imag) @ (1 / omega)) / mean(spectra @ omega**-2)
        return np.array([damping, stiffness])

    def mechanical_power(self) -> Reals:
        force, velocity = self._harmonics
        first = np.vecdot(self.first.velocity_spectra, self.first.applied.real)
        return first + self._mean((force * velocity.conj()).real)

    def electrical_power(self) -> Reals:
        drivetrain, spectra = self.plant.drivetrain, self.first.velocity_spectra
        force, velocity = self._harmonics
        force = force - self._own.at(self.omega[..., 1:]) * velocity
        active = np.vecdot(spectra, self._generator.real)
        force_variance = np.vecdot(spectra, _squared(self._generator))
        in_harmonics_w = self._mean((force * velocity.conj()).real)
        if drivetrain.efficiency == 1:
            force_variance += self._mean(_squared(force))
            winding = drivetrain.resistance_ohm / drivetrain.kappa**2
            return active + in_harmonics_w - winding * force_variance
        reactive = np.sqrt(np.maximum(force_variance * spectra.sum(axis=-1) - active**2, 0))
        first = drivetrain.mean_delivered(Taylor.constant(active), Taylor.constant(reactive)).value
        reverse_loss_w = drivetrain.reverse_loss * self._more_reverse_power()
        return first + drivetrain.efficiency * in_harmonics_w - reverse_loss_w

    def _more_reverse_power(self) -> Reals:
        """What the harmonics add to that of the first."""
        demand, force = in_harmonics(self.cycle.demand), in_harmonics(self.cycle.force)
        velocity = demand / self.pto.at(self.omega)
        whole, first = (
            np.maximum(-in_time(force * kept) * in_time(velocity * kept), 0).mean(axis=-1)
            for kept in (HARMONICS > 0, HARMONICS == 1)
        )
        return (whole - first) / self.envelope.energy

    @cached_property
    def _own(self) -> _PtoImpedance:
        return _PtoImpedance.of(self.plant, self.lone, np.zeros((2, 1, len(self.lone.inertia))))

    @cached_property
    def _generator(self) -> Complexes:
        """The part of the applied impedance that is not the drivetrain's own."""
        return self.first.applied - self._own.at(self.plant.omega[:, 0])

    @cached_property
    def _harmonics(self) -> tuple[Complexes, Complexes]:
        """Of the force and of the stroke's velocity, above the first."""
        force = in_harmonics(self.cycle.force)[..., 1:]
        return force, -self.admittance * force

    def _mean(self, products: Reals) -> Reals:
        """Over a cycle, for each unit of energy, of the products of amplitudes [..., harmonic]."""
        return products.sum(axis=-1) / (2 * self.envelope.energy)


def threshold(plant: Plant, demand_variance: Reals) -> Reals:
    """The energy [problem] of the lowest wave that clips, from a linear [stroke, problem]."""
    return (plant.limits.force[:, None] ** 2 / (2 * demand_variance + AT_REST)).min(axis=0)


def clipped_response(
    plant: Plant, outputs: Outputs, lone: LoneProblems, gains: Reals, dampers: Reals
) -> tuple[ClippedResponse, Reals]:
    """Under the demanded `gains`. The `dampers` are a first guess, and better ones are returned."""
    pto, omega = _PtoImpedance.of(plant, lone, gains), plant.omega[:, 0]
    demanded, limit = pto.at(omega), plant.limits.force[:, None, None, None]
    bare = lone.with_more(plant, -lone.inertia, -lone.stiffness)
    no_friction = np.zeros_like(gains)
    no_friction[0] = -plant.drivetrain.friction
    describing, cycle = _first_guess(plant, lone, pto), None
    drag = slice(len(limit), len(limit) + len(dampers))
    for _ in range(_ROUNDS):
        free = lone_response(plant, outputs, bare, no_friction, dampers)
        first = _FirstHarmonic(free, demanded, describing)
        demand = first.demand_spectra.sum(axis=-1)
        envelope = Envelope.of(plant, threshold(plant, demand[:, LINEAR]))
        frequencies, admittance = _at_harmonics(lone, pto, first, envelope)

        loop_gain = np.empty((len(limit), *envelope.energy.shape, len(HARMONICS)), complex)
        loop_gain[..., 0] = first.loop_gain()
        loop_gain[..., 1:] = pto.at(frequencies[..., 1:]) * admittance
        amplitude = np.sqrt(2 * envelope.energy * demand)
        cycle = balance(
            amplitude * abs(1 + describing * loop_gain[..., 0]), loop_gain, limit, cycle
        )
        describing = cycle.describing_function()

        first = _FirstHarmonic(free, demanded, describing)
        response = ClippedResponse(
            plant, lone, pto, envelope, first, cycle, frequencies, admittance
        )
        if dampers.size:
            dampers = relaxed_dampers(plant, envelope.mean(response.variances(0)[drag]), dampers)
    return response, dampers


def _first_guess(plant: Plant, lone: LoneProblems, pto: _PtoImpedance) -> Complexes:
    """N. Strokes that hold one motion between them must start by slipping: if they start locked,
    each finds that the others would take its load."""
    strokes, problems = lone.stroke_impedance.shape
    if strokes == 1:
        return np.ones((1, 1, problems), complex)
    slipping = np.minimum(lone.stroke_impedance[:, None] / (pto.damping[..., 0] + AT_REST), 1)
    describing = slipping * np.ones_like(Envelope.of(plant, np.ones(problems)).energy, complex)
    describing[:, LINEAR] = 1
    return describing


def _at_harmonics(
    lone: LoneProblems, pto: _PtoImpedance, first: _FirstHarmonic, envelope: Envelope
) -> tuple[Reals, Complexes]:
    """Each harmonic's frequency, and the stroke's admittance at all but the first.

    The admittance is a mean over the velocity's spectrum, with the loop closed. Above the
    highest frequency, the stroke keeps the resistance and the added mass that it has there.
    """
    omega = first.free.plant.omega[:, 0]
    spectrum = np.einsum("kp,skpf->spf", envelope.shares, first.velocity_spectra)
    weights = spectrum / spectrum.sum(axis=-1, keepdims=True)
    frequencies = (weights @ omega)[:, None, :, None] * HARMONICS

    higher, mass = np.outer(HARMONICS[1:], omega), lone.stroke_mass[..., None]
    impedance = 1 / first.free.stroke_admittance
    resistance = _interpolated(impedance.real, omega, higher)
    spring = _interpolated(mass * omega**2 - impedance.imag * omega, omega, higher)
    closing = pto.at(frequencies[..., 1:])[:, 0]
    closed = resistance + 1j * (mass[..., None] * higher - spring / higher) + closing[..., None]
    mean = np.vecdot(weights[:, :, None], np.reciprocal(closed))
    return frequencies, (1 / (1 / mean - closing))[:, None]


def _interpolated(values: Reals, omega: Reals, wanted: Reals) -> Reals:
    """`np.interp` along the last axis."""
    order = np.argsort(omega)
    position = np.interp(wanted, omega[order], np.arange(len(omega)))
    below, above = (values[..., order[end(position).astype(int)]] for end in (np.floor, np.ceil))
    return below + position % 1 * (above - below)


def _squared(values: Complexes) -> Reals:
    return values.real**2 + values.imag**2
