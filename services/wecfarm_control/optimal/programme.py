"""Pseudo-spectral optimal control as a quadratic programme, for all sea states at once.

At given prices, the value of a control is a concave quadratic in the current i, harmonic by
harmonic. For a generator with no drag, whose strokes have the admittance Y and the velocity v0 at
zero current, it is the power:

    P = kappa/2 Re(i^H v0) - 1/2 i^H H i,    H = kappa^2 (Y + Y^H)/2 + R

With H = L L^H, the current i* + L^-H w gives P* - |w|^2 / 2. So a sea state that breaks a limit at
the free optimum i* needs the shortest w that restores it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Mask, Reals
from wecfarm_control.blocks import along, inverse
from wecfarm_control.optimal.batches import any_in_state, apply, apply_adjoint, take
from wecfarm_control.optimal.periodic import Period
from wecfarm_control.optimal.qp.dual import Signals
from wecfarm_control.optimal.qp.projection import shortest_correction
from wecfarm_control.optimal.waves import Waves
from wecfarm_control.plant import Plant

_LEAST_CURVATURE = 1e-6


class Loads(NamedTuple):
    """[..., harmonic, wave, part]. A `rise` is a waterline's, less the incident surface's."""

    force: Complexes
    stroke: Complexes
    rise: Complexes

    @classmethod
    def of(
        cls, plant: Plant, velocity: Complexes, current: Complexes, elevation: Complexes | float
    ) -> "Loads":
        on_stroke, per_velocity = along(plant.strokes, velocity), -1j / plant.omega[..., None]
        return cls(
            force=plant.pto_force(on_stroke, current),
            stroke=on_stroke * per_velocity,
            rise=along(plant.waterlines, velocity) * per_velocity - elevation,
        )


class LimitedSignals:
    """Each load that has a limit, over that limit, so within -1 and 1. `each` device has the same
    number."""

    def __init__(self, plant: Plant, period: Period) -> None:
        self.period, self._plant, limits = period, plant, plant.limits
        each_device = np.ones((plant.devices, 1))
        self._scales: tuple[Reals, ...] = (
            each_device / limits.force,
            each_device / limits.stroke,
            1 / (limits.relative_motion_drafts * plant.draft_m),
        )
        self._limited = [np.flatnonzero(scale[0]) for scale in self._scales]
        self.each = sum(map(len, self._limited))

    def of(self, loads: Loads) -> Complexes:
        """[..., device, signal]."""
        signals = [
            (load.reshape(*load.shape[:-1], *scale.shape) * scale)[..., limited]
            for load, scale, limited in zip(loads, self._scales, self._limited, strict=True)
            if len(limited)
        ]
        return np.concatenate(signals, axis=-1)

    def signals_vjp(self, multipliers: Reals) -> Loads:
        """The vector-Jacobian product of `of`: the power that a unit more of each load's amplitude
        gains, given the multipliers [state, device, signal, instant]."""
        sums = -self.period.sums(multipliers)[:, :, None]
        edges = np.cumsum([len(limited) for limited in self._limited[:-1]])
        loads = []
        for part, scale, limited in zip(
            np.split(sums, edges, axis=-1), self._scales, self._limited, strict=True
        ):
            load = np.zeros((*sums.shape[:3], *scale.shape), complex)
            load[..., limited] = part * scale[:, limited]
            loads.append(load.reshape(*sums.shape[:3], scale.size))
        return Loads(*loads)

    def loads_vjp(self, by_loads: Loads) -> Complexes:
        """The vector-Jacobian product of `Loads.of`, in the velocity of the modes."""
        plant = self._plant
        per_velocity = 1j / plant.omega[..., None]
        geared = plant.stroke_impedance[:, None].conj()
        on_stroke = by_loads.stroke * per_velocity - geared * by_loads.force
        by_rise = plant.on_modes(plant.waterlines, by_loads.rise * per_velocity)
        return plant.on_modes(plant.strokes, on_stroke) + by_rise


class Admittance:
    """The array's in each sea state, under that state's linearised drag `dampers` [state, element].

    Drag is a feedback of few elements on the admittance Y without it, so by Woodbury's identity a
    sea state inverts only a matrix over those. Amplitudes are [state, harmonic, wave, part].
    """

    def __init__(self, plant: Plant, dampers: Reals) -> None:
        self.plant, self._undamped = plant, plant.admittance[None]
        self._drag: Complexes | None = None
        if dampers.size:
            self._from_elements = along(plant.drag_elements, self._undamped)
            self._to_elements = along(plant.drag_elements, self._undamped.mT).mT
            loop = along(plant.drag_elements, self._to_elements)
            self._drag = inverse(loop + np.eye(dampers.shape[1]) / dampers[:, None, None])

    def velocity(self, force: Complexes, water: Complexes | float = 0.0) -> Complexes:
        """Of the modes, for a force on them and the water's velocity at the drag elements."""
        no_drag = apply(self._undamped, force)
        if self._drag is None:
            return no_drag
        resisting = apply(self._drag, along(self.plant.drag_elements, no_drag) - water)
        return no_drag - apply(self._from_elements, resisting)

    def velocity_vjp(self, by_velocity: Complexes) -> Complexes:
        """The vector-Jacobian product: a sensitivity to the velocity as one to the force."""
        no_drag = apply_adjoint(self._undamped, by_velocity)
        if self._drag is None:
            return no_drag
        resisting = apply_adjoint(self._drag, along(self.plant.drag_elements, no_drag))
        return no_drag - apply_adjoint(self._to_elements, resisting)


@dataclass(frozen=True)
class Prices:
    """The objective's weights. A control's value is `on_power` times each stroke's power, less
    multiples of mean squares: of its current, of its speed, and of each drag element's relative
    speed. `dampers` are the linearised drag. All are [state, stroke] or [state, element].
    """

    on_power: Reals
    on_current: Reals
    on_speed: Reals
    on_drag: Reals
    dampers: Reals


@dataclass(frozen=True)
class Optimum:
    """The `velocity` of the modes and the `current`, [state, harmonic, wave, part], and the
    multipliers [state, device, signal, instant] of the limits."""

    prices: Prices
    velocity: Complexes
    current: Complexes
    multipliers: Reals
    feasible: Mask

    @property
    def constrained(self) -> Mask:
        return any_in_state(self.multipliers)


class QuadraticProgramme:
    """The QP of each sea state at its prices."""

    def __init__(self, plant: Plant, prices: Prices) -> None:
        self._plant, self._prices = plant, prices
        self.admittance = Admittance(plant, prices.dampers)
        each_current = np.eye(prices.on_power.shape[1]) * np.ones((1, len(plant.omega), 1, 1))
        pushes = -plant.drivetrain.kappa * plant.on_modes(plant.strokes, each_current)
        per_current = self.admittance.velocity(pushes)
        self._to_modes = per_current.mT
        self._to_strokes = along(plant.strokes, per_current).mT
        self._to_elements = along(plant.drag_elements, per_current).mT
        is_iterated = bool(prices.dampers.size or prices.on_speed.any())
        self._whitening = _whitening(self._hessian(), repair=is_iterated)

    def free(self, waves: Waves) -> Optimum:
        """The optimum with no limits."""
        plant, prices = self._plant, self._prices
        idle = self.admittance.velocity(waves.force, waves.water)
        speed = along(plant.strokes, idle)
        gradient = plant.drivetrain.kappa / 2 * _each(prices.on_power) * speed
        if prices.on_speed.any():
            gradient -= apply_adjoint(self._to_strokes, _each(prices.on_speed) * speed)
        if prices.dampers.size:
            relative = along(plant.drag_elements, idle) - waves.water
            gradient -= apply_adjoint(self._to_elements, _each(prices.on_drag) * relative)
        current = apply(self._whitening @ self._whitening.mT.conj(), gradient)
        velocity = idle + apply(self._to_modes, current)
        no_limits = np.zeros((len(waves), plant.devices, 0, 0))
        return Optimum(prices, velocity, current, no_limits, np.ones(len(waves), bool))

    def limited(
        self, waves: Waves, limits: LimitedSignals, start: Reals | None, tolerance: Reals
    ) -> Optimum:
        """The optimum in one realisation, from the multipliers `start` if there are any."""
        free, plant, period = self.free(waves), self._plant, limits.period
        if not limits.each:
            return free
        at_free = limits.of(Loads.of(plant, free.velocity, free.current, waves.elevation))[:, :, 0]
        multipliers = np.zeros((len(waves), plant.devices, limits.each, period.instants))
        near = np.flatnonzero(np.abs(at_free).sum(axis=1).max(axis=(1, 2)) > 1)
        broken = near[period.peaks(at_free[near]).max(axis=(1, 2)) > 1]
        if not len(plant.strokes):
            free.feasible[broken] = False
        elif len(broken):
            whitening, to_modes = take(self._whitening, broken), take(self._to_modes, broken)
            gain = limits.of(Loads.of(plant, (to_modes @ whitening).mT, whitening.mT, 0.0))
            gain = np.ascontiguousarray(np.moveaxis(gain, 2, -1))
            found = shortest_correction(
                Signals(at_free[broken], gain, period),
                (multipliers if start is None else start)[broken],
                tolerance[broken],
            )
            change = apply(whitening, found.correction[:, :, None])
            free.current[broken] += change
            free.velocity[broken] += apply(to_modes, change)
            multipliers[broken], free.feasible[broken] = found.multipliers, found.feasible
        return Optimum(self._prices, free.velocity, free.current, multipliers, free.feasible)

    def perturbed(self, free: Optimum, on_power: Reals) -> Optimum:
        """The optimum with no limits at a slightly different `on_power`, to first order."""
        drivetrain, change = self._plant.drivetrain, _each(on_power - self._prices.on_power)
        speed, current = along(self._plant.strokes, free.velocity), change * free.current
        flow = change * speed + apply_adjoint(self._to_strokes, current)
        gradient = drivetrain.kappa / 2 * flow - drivetrain.resistance_ohm * current
        step = apply(self._whitening @ self._whitening.mT.conj(), gradient)
        velocity = free.velocity + apply(self._to_modes, step)
        prices = replace(self._prices, on_power=on_power)
        return replace(free, prices=prices, velocity=velocity, current=free.current + step)

    def _hessian(self) -> Complexes:
        prices, drivetrain = self._prices, self._plant.drivetrain
        of_power = -drivetrain.kappa / 2 * prices.on_power[:, None, :, None] * self._to_strokes
        hessian = of_power + of_power.mT.conj()
        for price, gain in (prices.on_speed, self._to_strokes), (prices.on_drag, self._to_elements):
            if price.any():
                hessian = hessian + gain.mT.conj() @ (price[:, None, :, None] * gain)
        on_current = prices.on_power * drivetrain.resistance_ohm + prices.on_current
        return hessian + _each(on_current) * np.eye(on_current.shape[1])


def adjoint_field(
    admittance: Admittance, waves: Waves, optimum: Optimum, limits: LimitedSignals
) -> Complexes:
    """What a unit more of force on each mode adds to the optimum's value, for a wave of weight 1:
    the adjoint of the equation of motion."""
    plant, prices, velocity = admittance.plant, optimum.prices, optimum.velocity
    on_stroke = plant.drivetrain.kappa / 2 * _each(prices.on_power) * optimum.current
    on_stroke -= _each(prices.on_speed) * along(plant.strokes, velocity)
    by_velocity = plant.on_modes(plant.strokes, on_stroke)
    if prices.dampers.size:
        relative = along(plant.drag_elements, velocity) - waves.water
        by_velocity = by_velocity - along(plant.drag_elements.T, _each(prices.on_drag) * relative)
    if optimum.multipliers.any():
        by_velocity = by_velocity + limits.loads_vjp(limits.signals_vjp(optimum.multipliers))
    return admittance.velocity_vjp(by_velocity)


def _each(prices: Reals) -> Reals:
    return prices[:, None, None]


def _whitening(hessian: Complexes, repair: bool) -> Complexes:
    """L^-H [state, harmonic, stroke, stroke].

    Prices that are still being sought can leave a sea state's value with no maximum. To `repair`
    it, the curvatures are made positive.
    """
    try:
        return np.linalg.inv(np.linalg.cholesky(hessian)).mT.conj()
    except np.linalg.LinAlgError:
        if not repair:
            raise InputError(
                "some motion of the array loses no energy, so its power has no maximum; give the "
                "drivetrain some friction or resistance, and check that the damping is passive",
                "pto",
            ) from None
    if len(hessian) > 1:
        return np.concatenate([_whitening(one[None], repair) for one in hessian])
    scale = 1 / np.sqrt(np.abs(np.einsum("...ii->...i", hessian)))[..., None]
    curvatures, directions = np.linalg.eigh(scale * hessian * scale.mT)
    return scale * directions / np.sqrt(np.abs(curvatures).clip(_LEAST_CURVATURE))[..., None, :]
