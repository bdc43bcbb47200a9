"""The derivatives of a weighted sum of the powers, J, by the adjoint method.

The array's equations of motion are Z v = F + P^T b w. With dJ = Re(g^T dv) and the adjoint field
a = Z^-T g, J changes by Re(a^T (dF + P^T b dw - dZ v)). The drag's multipliers add to g what makes
J stationary in the dampers b.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.contracts.gradients import FarmGradient, Sensitivities
from wecfarm_common.values import Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.blocks import along, diagonal_blocks
from wecfarm_control.drivetrain import Drivetrain, StrokeStatistics
from wecfarm_control.feedback.closed_loop import ClosedLoop, Response
from wecfarm_control.feedback.saturation.clipping import added_power
from wecfarm_control.feedback.tuning.gains import PARAMETERS, Tuner

Field = NDArray[Any]


@dataclass(frozen=True)
class Partials:
    """J's derivatives with the coefficients held and no gain tuned again. They add over bands.

    `gains` is [damping or stiffness, sea state, device, stroke], and `positions_m` is [device, 2].
    The others are [device], with the drivetrain's reflected to the stroke.
    """

    gains: Reals
    positions_m: Reals
    yaw_deg: Reals
    inertia: Reals
    stiffness: Reals

    @classmethod
    def zeros(cls, states: int, devices: int, strokes: int) -> "Partials":
        gains = np.zeros((2, states, devices, strokes))
        return cls(gains, np.zeros((devices, 2)), *np.zeros((3, devices)))

    def flat(self) -> Reals:
        return np.concatenate([part.ravel() for part in vars(self).values()])

    def like(self, flat: Reals) -> "Partials":
        """The inverse of `flat`, with the shapes of these."""
        parts = list(vars(self).values())
        pieces = np.split(flat, np.cumsum([part.size for part in parts[:-1]]))
        return Partials(*(new.reshape(old.shape) for new, old in zip(pieces, parts, strict=True)))

    def total(self, tuner: Tuner, drivetrain: Drivetrain, by_gains: Reals) -> FarmGradient:
        """With the tuning following. `by_gains` are the first four of `power_derivatives`."""
        by_carried = np.concatenate([self.gains + by_gains[:2], by_gains[2:]])
        tuning = np.einsum("pgsdk,gsdk->pd", tuner.derivatives(), by_carried)
        through_gains = dict(zip(PARAMETERS, tuning, strict=True))
        yaw_deg = self.yaw_deg + through_gains["yaw_deg"]
        by_inertia = self.inertia + through_gains["inertia"]
        by_stiffness = self.stiffness + through_gains["stiffness"]
        return FarmGradient(
            layout={"positions_m": self.positions_m, "yaw_deg": yaw_deg},
            pto_inertia_kg_m2=drivetrain.gearing * by_inertia,
            pto_stiffness_nm_per_rad=drivetrain.gearing * by_stiffness,
            controller_damping=through_gains["given_damping"].sum(),
            controller_stiffness=through_gains["given_stiffness"].sum(),
        )


def power_derivatives(
    strokes: StrokeStatistics, drivetrain: Drivetrain, clipping: Reals, weights: Reals
) -> Reals:
    """Of J by the damping, the stiffness, the two coefficients of `clipping`, and the variances of
    travel and of velocity: [6, sea state, device, stroke]. `weights` is [sea state, device]."""
    seeds = np.eye(5, 4)[..., None, None, None]
    values = (part.value for part in vars(strokes).values())
    variables = StrokeStatistics(*map(Taylor.variable, values, seeds))
    power = variables.electrical_power(drivetrain) + added_power(clipping, variables.velocity)
    by_clipping = [added_power(unit, strokes.velocity).value for unit in np.eye(2)]
    return np.array([*power.gradient[:2], *by_clipping, *power.gradient[2:]]) * weights[..., None]


def stroke_source(loop: ClosedLoop, response: Response, by_travel: Reals, by_speed: Reals) -> Field:
    """g [cell, wave, mode], for J's derivatives [sea state, stroke] by the strokes' variances."""
    batch, plant = response.batch, loop.plant
    by_variance = by_speed[batch.state] + by_travel[batch.state] / plant.omega[batch.frequency] ** 2
    source = variance_vjp(response, along(plant.strokes, response.velocity), by_variance)
    return plant.on_modes(plant.strokes, source)


def variance_vjp(response: Response, signals: Field, by_variance: Reals) -> Field:
    """g for signals [cell, wave, part] and J's derivative by their variances [cell, part]."""
    source = signals * (2 * by_variance[:, None]).astype(signals.dtype)
    source *= response.batch.variance[..., None].astype(signals.dtype)
    return np.conjugate(source, out=source)


def by_dampers(loop: ClosedLoop, response: Response, field: Field) -> Reals:
    """Each cell's part of J's derivative by the dampers, [cell, element]."""
    work = along(loop.plant.drag_elements, field) * response.relative
    return -(np.ones(work.shape[1], work.dtype) @ work).real


class Adjoint:
    """Sums over the cells that are added, such that dJ = Re(by_x dx) for each x.

    Those by the impedance are [frequency, mode, mode], and those by the force and by the water are
    [frequency, heading, part]. The fields are of J / `unit`, which keeps them in single precision.
    """

    def __init__(self, loop: ClosedLoop, dampers: Reals, unit: float, *, single: bool) -> None:
        hydro, precision = loop.plant.hydro, np.complex64 if single else np.complex128
        self._loop, self._dampers, self._unit = loop, dampers, np.float64(unit)
        self._by_impedance: Field = np.zeros(hydro.added_mass_kg.shape, precision)
        self._by_force: Field = np.zeros(hydro.excitation_n_m.shape, precision)
        self._by_water: Field = np.zeros(loop.water.shape, precision)
        self._by_gains = np.zeros((2, *loop.gains.damping.shape))

    def add(self, response: Response, field: Field, drag_source: Field) -> None:
        """`field` is a [cell, wave, mode]. `drag_source` is the drag elements' part of g."""
        batch, plant = response.batch, self._loop.plant
        if self._dampers.size:
            dampers = self._dampers[batch.state, None].astype(field.dtype)
            by_water = dampers * along(plant.drag_elements, field)
            by_water -= drag_source
            batch.scatter(self._by_water, by_water)
        batch.scatter(self._by_force, field)
        product = field.mT @ response.velocity
        for _, cells in batch.runs:
            self._by_impedance[batch.band(cells)] -= product[cells]
        at_strokes = self._at_strokes(product)
        batch.add_to(self._by_gains[0], -at_strokes.real)
        batch.add_to(self._by_gains[1], -at_strokes.imag / plant.omega[batch.frequency, :, None])

    def sensitivities(self) -> Sensitivities:
        omega, unit = self._loop.plant.omega[..., None], self._unit
        return Sensitivities(
            added_mass=-unit * omega * self._by_impedance.imag,
            damping=unit * self._by_impedance.real,
            excitation=unit * self._by_force,
        )

    def partials(self) -> Partials:
        plant = self._loop.plant
        by_position, by_yaw = np.zeros((plant.devices, 2)), np.zeros(plant.devices)
        for rows, incident in self._loop.incidents():  # they move the water at the drag elements
            position, yaw = incident.layout_gradient(np.zeros(0), self._by_water[rows].conj())
            by_position, by_yaw = by_position + position, by_yaw + yaw
        by_reactance = -self._at_strokes(self._by_impedance).imag.sum(axis=-1)
        by_inertia = (by_reactance * plant.omega).sum(axis=0)
        by_stiffness = -(by_reactance / plant.omega).sum(axis=0)
        parts = self._by_gains, by_position, by_yaw, by_inertia, by_stiffness
        return Partials(*(self._unit * part for part in parts))

    def _at_strokes(self, matrices: Field) -> Field:
        """Each stroke's own entry [row, device, stroke] of matrices [row, mode, mode]."""
        plant = self._loop.plant
        own = diagonal_blocks(matrices, plant.devices)
        return np.einsum("cdmn,km,kn->cdk", own, plant.strokes, plant.strokes)
