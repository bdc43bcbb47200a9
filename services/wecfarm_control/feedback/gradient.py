"""The gradient of a weighted sum of the powers, J, by one backward pass.

In each cell Z v = F + P^T b w. With the adjoint field a = Z^-H dJ/dv, J changes by
Re(a^H (dF + P^T b dw - dZ v)). The drag's multipliers make it stationary in the dampers b.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.contracts.control import ControlGradientRequest, ControlRequest
from wecfarm_common.contracts.gradients import ControlGradient
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import along, diagonal_blocks
from wecfarm_control.drag import drag_slope
from wecfarm_control.feedback.balance import linearised, settle
from wecfarm_control.feedback.cells import Array, Indices, Solved
from wecfarm_control.feedback.jets import Jet
from wecfarm_control.feedback.memo import digest
from wecfarm_control.feedback.solve import DAMPERS, tuned_array
from wecfarm_control.feedback.strokes import Strokes
from wecfarm_control.feedback.tuning.slopes import PARAMETERS
from wecfarm_control.feedback.variances import stroke_moments
from wecfarm_control.incident import Incident


def differentiate(request: ControlGradientRequest) -> ControlGradient:
    control, hydro = request.control, request.control.hydro
    size = (
        6 * (hydro.added_mass_kg.nbytes + hydro.excitation_n_m.nbytes)
        + 2 * hydro.added_mass_kg.nbytes
    )
    check_memory(size, "control", "use fewer frequencies or headings")
    array, tuner = tuned_array(control)
    plant, dampers = array.plant, _dampers(control, array)
    adjoint = _Adjoint(array, dampers, request.weights)
    for states, tiles in array.groups(
        np.flatnonzero(array.gains.feasible & request.weights.any(axis=1))
    ):
        adjoint.add(states, [array.solve(tile, dampers) for tile in tiles])

    tuning = np.einsum("pgsdk,gsdk->pd", tuner.slopes(), adjoint.by_gains)
    through_gains = dict(zip(PARAMETERS, tuning, strict=True))
    by_position, by_yaw = _through_the_water(array, adjoint.by_water)
    own = diagonal_blocks(adjoint.by_impedance.imag, plant.devices)
    by_reactance = np.einsum("fdmn,km,kn->fd", own, plant.strokes, plant.strokes)
    gears = control.pto.gear_ratio_rad_m**2 * (control.pto.kind == "generator")
    by_inertia = (by_reactance * plant.omega).sum(axis=0) + through_gains["inertia"]
    by_stiffness = through_gains["stiffness"] - (by_reactance / plant.omega).sum(axis=0)
    return ControlGradient(
        coefficients={
            "added_mass": plant.omega[..., None] * adjoint.by_impedance.imag,
            "damping": adjoint.by_impedance.real,
            "excitation": adjoint.by_force.conj(),
        },
        layout={"positions_m": by_position, "yaw_deg": by_yaw + through_gains["yaw_deg"]},
        pto_inertia_kg_m2=gears * by_inertia,
        pto_stiffness_nm_per_rad=gears * by_stiffness,
        controller_damping=through_gains["given_damping"].sum(),
        controller_stiffness=through_gains["given_stiffness"].sum(),
    )


def _dampers(request: ControlRequest, array: Array) -> Reals:
    if not len(array.plant.patches):
        return np.zeros((len(request.sea_states), 0))
    slope = drag_slope(array.plant, request.spectrum)
    return DAMPERS.recall(digest(request), lambda: settle(array, slope, lambda *_: None))


def _through_the_water(array: Array, by_water: Complexes) -> tuple[Reals, Reals]:
    """By position and yaw, as they move the undisturbed water at the patches."""
    plant, nothing = array.plant, np.zeros(0, complex)
    parts = [
        Incident.on(plant, plant.hydro.heading_deg, rows).layout_gradient(nothing, by_water[rows])
        for rows in array.frequency_runs()
    ]
    return np.sum([part[0] for part in parts], axis=0), np.sum([part[1] for part in parts], axis=0)


class _Adjoint:
    """J's derivatives, summed over sea states. For a complex x, dJ = Re(conj(by_x) dx).

    `by_impedance` is [frequency, mode, mode], `by_force` and `by_water` are [frequency, heading,
    part], and `by_gains` is [damping or stiffness, sea state, device, stroke].
    """

    def __init__(self, array: Array, dampers: Reals, weights: Reals) -> None:
        self._array, self._dampers, self._weights = array, dampers, weights
        self.by_impedance = np.zeros(array.plant.hydro.added_mass_kg.shape, complex)
        self.by_force = np.zeros_like(array.plant.hydro.excitation_n_m)
        self.by_water = np.zeros_like(array.water)
        self.by_gains = np.zeros((2, *array.gains.damping.shape))
        self._by_moments = np.zeros((len(weights), 2, array.gains.damping[0].size))
        self._by_flow = np.zeros_like(dampers)

    def add(self, states: Indices, solved: list[Solved]) -> None:
        self._seed(states, solved)
        fields = [self._power_field(part) for part in solved]
        if self._dampers.size:
            self._price_drag(states, solved, fields)
        for part, field in zip(solved, fields, strict=True):
            self._accumulate(part, field)

    def _seed(self, states: Indices, solved: list[Solved]) -> None:
        """The derivatives of the power's formula by the gains and by the strokes' variances."""
        array, gains = self._array, self._array.gains
        moments = np.zeros((len(self._weights), 3, self._by_moments.shape[-1]))
        for part in solved:
            part.tile.add_to(moments, stroke_moments(array, part))
        damping, stiffness = gains.damping[states], gains.stiffness[states]
        values = damping, stiffness, *moments[states].swapaxes(0, 1).reshape(3, *damping.shape)
        strokes = Strokes(*map(Jet.variable, values, np.eye(5, 4)[..., None, None, None]))
        slope = (
            strokes.electrical_power(array.plant.drivetrain).slope * self._weights[states, :, None]
        )
        self.by_gains[:, states] = slope[:2]
        self._by_moments[states] = slope[2:].reshape(2, len(states), damping[0].size).swapaxes(0, 1)

    def _power_field(self, solved: Solved) -> Complexes:
        """The conjugate of a [cell, wave, mode], with the dampers held."""
        tile, plant = solved.tile, self._array.plant
        by_travel, by_velocity = self._by_moments[tile.state].swapaxes(0, 1)
        price = by_velocity + by_travel / plant.omega[tile.frequency] ** 2
        source = along(plant.strokes, solved.velocity).conj()
        source *= 2 * tile.variance[..., None] * price[:, None]
        return along(plant.strokes.T, source) @ solved.admittance

    def _price_drag(self, states: Indices, solved: list[Solved], fields: list[Complexes]) -> None:
        """What a unit of each flow's variance is worth, through the dampers that it sets."""
        by_damper = np.zeros_like(self._dampers)
        for part, field in zip(solved, fields, strict=True):
            work = np.einsum("cwk,cwk->ck", along(self._array.plant.patches, field), part.flow)
            part.tile.add_to(by_damper, -work.real)
        variance, jacobian = linearised(self._array, states, solved, self._dampers)
        by_log = (by_damper[states] * self._dampers[states])[..., None]
        self._by_flow[states] = np.linalg.solve(jacobian.mT, by_log)[..., 0] / (2 * variance)

    def _accumulate(self, solved: Solved, field: NDArray[Any]) -> None:
        tile, plant = solved.tile, self._array.plant
        by_water: NDArray[Any] = solved.flow.conj()
        if self._dampers.size:
            by_water *= -2 * tile.variance[..., None] * self._by_flow[tile.state, None]
            field -= along(plant.patches.T, by_water) @ solved.admittance
            by_water += self._dampers[tile.state, None] * along(plant.patches, field)
        product = field.mT @ solved.velocity
        for _, cells in tile.runs():
            self.by_impedance[tile.frequency[cells]] -= product[cells].conj()
            for total, values in ((self.by_force, field), (self.by_water, by_water)):
                if total.size:
                    total.reshape(-1, total.shape[-1])[tile.source[cells]] += values[cells].conj()
        own = diagonal_blocks(product, plant.devices)
        at_strokes = np.einsum("cdmn,km,kn->cdk", own, plant.strokes, plant.strokes)
        tile.add_to(self.by_gains[0], -at_strokes.real)
        tile.add_to(self.by_gains[1], -at_strokes.imag / plant.omega[tile.frequency, :, None])
