"""An array's forces and waves from one device's operator: direct-matrix interaction theory.

Kagemoto and Yue (1986); deep water as in Peter and Meylan (2004). Each device sends out a few
amplitudes y, one in each channel. With y0 what it would send out alone, and M what one device's
channels set off in another's, y = y0 + M y. The forces are those on a lone device, plus F y.
"""

import numpy as np
from scipy.linalg import get_lapack_funcs

from wecfarm_common.contracts.waves import plane_wave
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.layout import Layout
from wecfarm_hydro.array.translation import Coupling, Translation
from wecfarm_hydro.array.truncation import Precision
from wecfarm_hydro.operator import Forces, LoneForces
from wecfarm_hydro.partial_waves import bessel_k, hankel

# Strong unknowns. From here the factorisation is most of the cost, and is in single precision
# at any tolerance.
_LARGE = 1500

_COEFFICIENT_COPIES = 4  # while they are repaired

RESOLVED_GAP = 1.0  # the field is resolved as if a neighbour stood this many radii away
_POINTS_AT_ONCE = 4096


def lone_excitation(lone: LoneForces, layout: Layout, elevation: Complexes) -> Complexes:
    """[frequency, i, heading], on devices that do not feel each other."""
    by_mode = (layout.at_headings(lone.excitation) * elevation[:, None]).swapaxes(1, 2)
    return by_mode.reshape(len(by_mode), -1, len(layout.heading))


def check_fits(coupling: Coupling, layout: Layout, *, gradient: bool = False) -> None:
    """For the matrix and its factors, the right-hand sides, and the functions of each distance."""
    frequencies, channels, modes = coupling.channels.moved.shape
    devices, copies = layout.devices, 1 + gradient
    unknowns, strong = devices * channels, devices * coupling.channels.strong
    columns = unknowns + 4 * modes * devices + 3 * len(layout.heading)
    matrices = np.dtype(_precision(coupling, layout)).itemsize * (
        copies * unknowns * columns + strong**2
    )
    terms = copies * coupling.series.itemsize * coupling.series.shape[2] * len(layout.distance)
    coefficients = _COEFFICIENT_COPIES * 16 * (modes * devices) ** 2
    size = frequencies * (matrices + terms + coefficients) + layout.nbytes
    check_memory(
        size, "positions_m", "use fewer devices, set them further apart, or raise the tolerance"
    )


def _precision(coupling: Coupling, layout: Layout) -> Precision:
    return np.complex64 if layout.devices * coupling.channels.strong >= _LARGE else layout.dtype


class Interaction:
    """One array at some frequencies, which are the first axis of everything. An index i runs over
    each device's modes in turn.

    A weak channel's answer to another weak channel is dropped: it is of the order of their
    strength squared. The weak unknowns then drop out of the factorisation.
    """

    def __init__(self, coupling: Coupling, layout: Layout) -> None:
        self.coupling, self.layout = coupling, layout
        self.channels, self.lone = coupling.channels, coupling.lone
        devices, count = layout.devices, self.channels.moved.shape[1]
        strong = devices * self.channels.strong
        self.strong, self.weak = slice(strong), slice(strong, devices * count)
        self._has_weak = count > self.channels.strong
        self.dtype = _precision(coupling, layout)
        check_fits(coupling, layout)
        self.elevation = layout.elevation(self.lone.wavenumber)
        if devices > 1:
            self.translation = Translation(coupling, layout)
            self.matrix = self.translation.matrix(self.dtype)  # M, and below it F
            self._factors = self._factorised()

    def outgoing(self, motion: Complexes, waves: Complexes) -> Complexes:
        """y [frequency, channel x device, problem]. Each problem is a sum of the modes' velocities
        `motion` [frequency, i, problem] and the ambient `waves` [frequency, heading, problem]."""
        devices, (frequencies, _, modes) = self.layout.devices, self.channels.moved.shape
        by_mode = motion.reshape(frequencies, devices, modes, -1).swapaxes(1, 2)
        alone = self._scattered() @ waves
        radiated = self.channels.moved.astype(self.layout.dtype) @ by_mode.reshape(
            frequencies, modes, -1
        )
        alone += radiated.reshape(alone.shape)
        return alone if devices == 1 else self._solve(alone, transposed=False)

    def _scattered(self) -> Complexes:
        """y0 [frequency, channel x device, heading]."""
        scattered = self.layout.at_headings(self.channels.ambient) * self.elevation[:, None]
        return scattered.reshape(len(scattered), self.weak.stop, -1)

    def _factorised(self) -> list[tuple[Complexes, np.ndarray]]:
        """Of the transpose of minus the Schur complement of the weak unknowns."""
        matrix, strong, weak = self.matrix, self.strong, self.weak
        if self._has_weak:
            complement: np.ndarray = matrix[:, strong, weak] @ matrix[:, weak, strong]
            complement += matrix[:, strong, strong]
        else:
            complement = matrix[:, strong, strong].copy()
        complement.reshape(len(matrix), -1)[:, :: strong.stop + 1] -= 1
        factorise = get_lapack_funcs("getrf", dtype=self.dtype)
        return [factorise(each.T, overwrite_a=True)[:2] for each in complement]

    def _solve(self, given: Complexes, *, transposed: bool) -> Complexes:
        """(1 - M)^-1 given, or the same with the transpose of M."""
        matrix, strong, weak = self.matrix if transposed else self.matrix.mT, self.strong, self.weak
        # LAPACK wants each right-hand side to be contiguous, so they are rows here.
        found: np.ndarray = given.mT.astype(self.dtype, order="C")
        right = -found[..., strong]
        if self._has_weak:
            right -= found[..., weak] @ matrix[:, weak, strong]
        substitute, way = get_lapack_funcs("getrs", dtype=self.dtype), int(not transposed)
        for each, factors, sides in zip(found, self._factors, right, strict=True):
            each[:, strong] = substitute(*factors, sides.T, trans=way, overwrite_b=True)[0].T
        found[..., weak] += found[..., strong] @ matrix[:, strong, weak]
        return found.mT


class SolvedInteraction(Interaction):
    """`influence` is F (1 - M)^-1 [frequency, i, channel x device]: the force of each entry of y0.

    Solving from the left costs one right-hand side a mode, however many the headings.
    """

    def __init__(self, coupling: Coupling, layout: Layout) -> None:
        super().__init__(coupling, layout)
        scale, unknowns = self.channels.force_scale.astype(layout.real), self.weak.stop
        exciting = self.matrix[:, unknowns:].reshape(*scale.shape, -1, unknowns)
        exciting = (exciting * scale[..., None, None]).swapaxes(1, 2)
        rows = exciting.reshape(len(exciting), -1, unknowns)
        self.influence = self._solve(rows.mT, transposed=True).mT

    @property
    def nbytes(self) -> int:
        arrays = self.matrix, self.influence, self.elevation, *(lu for lu, _ in self._factors)
        return sum(array.nbytes for array in arrays) + self.translation.nbytes

    def forces(self) -> Forces:
        through_others = self.influence @ self._scattered().astype(self.dtype, copy=False)
        excitation = lone_excitation(self.lone, self.layout, self.elevation) + through_others
        return Forces(self.radiation(), excitation, self.lone)

    def radiation(self) -> Complexes:
        devices, (frequencies, count, modes) = self.layout.devices, self.channels.moved.shape
        by_channel = self.influence.reshape(frequencies, -1, count, devices).mT
        moved = self.channels.moved.astype(self.layout.dtype)
        radiation = (by_channel @ moved[:, None]).astype(complex, copy=False)
        own = np.arange(devices)
        by_device = radiation.reshape(frequencies, devices, modes, devices, modes)
        by_device[:, own, :, own] += self.lone.radiation
        return by_device.reshape(frequencies, devices * modes, -1)


def layout_gradient(array: SolvedInteraction, radiation: Complexes, excitation: Complexes) -> Reals:
    """[device, 3]: by x, y and yaw, of the real part of the sum of the array's forces times the
    weights `radiation` [frequency, i, i] and `excitation` [frequency, i, heading].

    With L = F (1 - M)^-1, the forces change by dF y + L dM y + L dy0, and by what changes on a lone
    device. The weights fold every problem's y into one for each force, so one more solve is enough.
    """
    layout, channels = array.layout, array.channels
    radiation, excitation = radiation.astype(layout.dtype), excitation.astype(layout.dtype)
    on_channels = array.influence.mT @ excitation.astype(array.dtype, copy=False)
    by_channel = on_channels.reshape(*channels.moved.shape[:2], layout.devices, -1)
    sent = array.outgoing(radiation.mT, excitation.mT)
    return (
        lone_gradient(array.lone, layout, array.elevation, excitation)
        + _through_ambient(
            layout, array.lone.wavenumber, array.elevation, channels.ambient, by_channel
        )
        + np.column_stack(array.translation.derivatives(_on_matrix(array, sent), array.matrix))
    )


def lone_gradient(
    lone: LoneForces, layout: Layout, elevation: Complexes, excitation: Complexes
) -> Reals:
    """The same for devices that do not feel each other."""
    by_device = excitation.reshape(len(excitation), layout.devices, -1, excitation.shape[2])
    return _through_ambient(
        layout, lone.wavenumber, elevation, lone.excitation, by_device.swapaxes(1, 2)
    )


def _through_ambient(
    layout: Layout, k: Reals, elevation: Complexes, by_order: Complexes, weight: Complexes
) -> Reals:
    """The part that comes of meeting the ambient wave at another phase and from another side."""

    def rate(series: Complexes) -> Reals:
        return -((weight * layout.at_headings(series)).sum(axis=1) * elevation).imag

    order = np.arange(by_order.shape[2]) - by_order.shape[2] // 2
    moved = np.tensordot(k, rate(by_order), 1) @ layout.directions
    return np.column_stack([moved, rate(order * by_order).sum(axis=(0, 2))])


def _on_matrix(array: SolvedInteraction, sent: Complexes) -> Complexes:
    """The sensitivity to each entry of M, and of F below it, given y for each force."""
    strong, weak, scale = (
        array.strong,
        array.weak,
        array.channels.force_scale.astype(array.layout.real),
    )
    sensitivity = np.zeros((len(sent), weak.stop + sent.shape[2], weak.stop), array.dtype)
    np.matmul(array.influence[..., strong].mT, sent.mT, out=sensitivity[:, strong])
    sensitivity[:, weak, strong] = array.influence[..., weak].mT @ sent[:, strong].mT
    by_mode = sent.mT.reshape(len(sent), -1, scale.shape[1], weak.stop).swapaxes(1, 2)
    of_forces = by_mode * scale[..., None, None]
    sensitivity[:, weak.stop :] = of_forces.reshape(len(sent), -1, weak.stop)
    return sensitivity


def open_water(positions: Reals, points: Reals) -> np.ndarray:
    """Whether each point [..., 2] lies outside every device's enclosing cylinder."""
    water = np.ones(points.shape[:-1], bool)
    for centre in positions:
        water &= np.linalg.norm(points - centre, axis=-1) > 1
    return water


def elevations(array: Interaction, velocity: Complexes, points: Reals) -> Complexes:
    """The surface's incident, diffracted and radiated waves [3, heading, point], at the one
    frequency, summed from the waves that each device sends out.

    `velocity` [heading, i] is in the units in which a potential at the surface is an elevation.
    """
    layout, spread, headings = array.layout, array.channels.spread, np.eye(len(velocity))
    motion, waves = np.vstack([0 * velocity, velocity]).T, np.hstack([headings, 0 * headings])
    sent = array.outgoing(motion[None], waves[None]).reshape(-1, layout.devices, waves.shape[1])
    emitted = sent.swapaxes(0, 1) if spread is None else spread @ sent.swapaxes(0, 1)
    both = np.zeros((waves.shape[1], len(points)), complex)
    for start in range(0, len(points), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        for centre, yaw, amplitudes in zip(layout.positions, layout.yaw, emitted, strict=True):
            offset = (points[some] - centre) @ np.array([1, 1j]) * np.exp(-1j * yaw)
            both[:, some] += amplitudes.T @ _at_surface(array, offset)
    incident = plane_wave(array.lone.wavenumber, np.degrees(layout.heading), points)
    return np.vstack([incident, both.reshape(2, len(velocity), -1)])


def _at_surface(array: Interaction, offset: Complexes) -> Complexes:
    """[emitter, point], at x + i y in the device's frame. Every partial wave is 1 at z = 0."""
    [order], [waves] = array.channels.emitters.order, array.channels.emitters.waves
    distance, highest = np.abs(offset), np.abs(order).max()
    far = hankel(array.lone.wavenumber * distance, highest)
    near = bessel_k(np.outer(array.channels.decay, distance), highest)
    summed = [w[0] * far[m] + w[1:] @ near[m] for m, w in zip(np.abs(order), waves, strict=True)]
    return summed * np.exp(1j * order[:, None] * np.angle(offset))
