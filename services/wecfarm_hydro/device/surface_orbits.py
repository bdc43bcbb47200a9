"""The panels of a symmetric surface, one for each orbit, and their influence on each other."""

from functools import lru_cache

import numpy as np

from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_hydro.array.partial_waves import Water
from wecfarm_hydro.device.green import capytaine, green_function, rankine_function
from wecfarm_hydro.device.surface import Surface
from wecfarm_hydro.device.surface_seabed import SHALLOWEST, remainder

ABSENT = 1e-6
_ENTRIES_AT_ONCE = 2_000_000
_OFF_AXIS = 1e-9


@lru_cache(maxsize=8)
def _sources(surface: Surface) -> tuple["capytaine.Mesh", Indices]:
    """One panel of each pair of twins, and the place in that mesh of each panel of each orbit."""
    group = surface.group
    kept, place = np.unique(np.minimum(group.twin, range(len(group.twin))), return_inverse=True)
    vertices = surface.corners[kept].reshape(-1, 3)
    return capytaine.Mesh(vertices, np.arange(len(vertices)).reshape(-1, 4)), place[group.orbits]


class Orbits:
    """The first panel of each orbit. `area` [orbit, 1] is the whole orbit's.

    `in_plane` is each centre turned into the plane y = 0, and `normals` are turned with it.
    """

    def __init__(self, surface: Surface) -> None:
        self._group, self.wetted = surface.group, surface.wetted[surface.group.orbits[0]]
        self._mesh, self._columns = _sources(surface)
        first, self._draft = self._columns[0], float(-surface.corners[..., 2].min())
        self._centres, normals = self._mesh.faces_centers[first], self._mesh.faces_normals[first]
        self.area = (len(self._columns) * self._group.share * self._mesh.faces_areas[first])[
            :, None
        ]
        plan = self._centres[:, :2] @ np.array([1, 1j])
        self._angle, radius = np.angle(plan), np.maximum(np.abs(plan), _OFF_AXIS)
        outwards = normals[:, :2] @ np.array([1, 1j]) * np.exp(-1j * self._angle)
        self.in_plane = np.column_stack([radius, 0 * radius, self._centres[:, 2]])
        self.normals = np.column_stack([outwards.real, outwards.imag, normals[:, 2]])

    def waves(
        self, shapes: tuple[Reals, Reals], orders: Indices, turning: Complexes
    ) -> tuple[Complexes, Complexes]:
        """One character's part of the incoming waves and their slopes [orbit, order, wave]."""
        shape, slope = (values[np.abs(orders)].swapaxes(0, 1) for values in shapes)
        phase = np.exp(1j * np.outer(self._angle, orders))
        direct, mirrored = turning[0] * phase, turning[1] * phase.conj()
        around = 1j * orders * self.normals[:, 1:2] / self.in_plane[:, :1] * (direct - mirrored)
        whole = (direct + mirrored)[..., None]
        return shape * whole, slope * whole + shape * around[..., None]

    def layers(self, water: Water, parts: Indices) -> Complexes:
        """The single and double layers [character, layer, orbit, orbit]."""
        count, panels = len(self._centres), self._mesh.nb_faces
        remedy = f"{panels:,} panels are too many: use a coarser mesh, or a symmetric one"
        check_memory(16 * (2 * len(parts) + 2) * count**2, "device", remedy)
        layers = np.empty((len(parts), 2, count, count), complex)
        at_once = max(1, _ENTRIES_AT_ONCE // self._columns.size)
        for rows in (slice(first, first + at_once) for first in range(0, count, at_once)):
            for layer, influence in enumerate(self._influence(water, self._centres[rows])):
                summed = np.tensordot(self._group.characters[parts], influence.T[self._columns], 1)
                layers[:, layer, rows] = summed.mT * self._group.share
        if SHALLOWEST <= water.depth < np.inf:
            self._add_remainder(layers, water, parts)
        return layers

    def _influence(self, water: Water, points: Reals) -> list[Complexes]:
        """Both layers [point, panel], but for the seabed's remainder where that is added later."""
        if not SHALLOWEST <= water.depth < np.inf:
            where = points, self._mesh, 0.0, water.depth
            return [*green_function().evaluate(*where, water.wavenumber, False)]
        nu, images = water.deep_wavenumber, points * [1, 1, -1] - [0, 0, 2 * water.depth]
        deep = green_function().evaluate(points, self._mesh, 0.0, np.inf, nu, False)
        mirrored = rankine_function().evaluate_rankine_only(images, self._mesh, False)
        return [one + other for one, other in zip(deep, mirrored, strict=True)]

    def _add_remainder(self, layers: Complexes, water: Water, parts: Indices) -> None:
        smooth = remainder(water.depth, self._draft)
        kernel = smooth.kernel(water.deep_wavenumber)
        basis = smooth.basis(self.in_plane, self.normals)
        orders = np.arange(-smooth.max_order, smooth.max_order + 1)
        if (self._group.flip < 0).any():  # under a mirror, order -m adds the same as m
            orders, kernel[1:] = orders[orders >= 0], 2 * kernel[1:]
        turning = self._group.parts_of_orders(orders)
        for both, part in zip(layers, parts, strict=True):
            own = np.flatnonzero(np.abs(turning[:, part]).sum(axis=0) > ABSENT)
            waves = self.waves(basis, orders[own], turning[:, part, own])
            heard = waves[0].swapaxes(0, 1) @ kernel[np.abs(orders[own])]
            heard = heard.swapaxes(0, 1).reshape(len(self.area), -1)
            for layer, sent in zip(both, waves, strict=True):
                layer += heard @ (self.area * sent.reshape(heard.shape).conj()).T
