"""The rings of panels on a hull of revolution, and their influence on each other by order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.device.green import capytaine
from wecfarm_hydro.device.mesh import Panels


@dataclass(frozen=True, eq=False)
class Rings:
    """Each ring is met at its panel in sector 0. By symmetry, half of the hull tells the rest."""

    panels: Panels

    @cached_property
    def _half_hull(self) -> "capytaine.Mesh":
        vertices, faces = self.panels.sweep(self.panels.sectors // 2 + 1)
        return capytaine.Mesh(vertices, faces.reshape(-1, 4))

    @cached_property
    def points(self) -> Reals:
        return self._half_hull.faces_centers[: self.panels.rings]

    @cached_property
    def normals(self) -> Reals:
        return self._half_hull.faces_normals[: self.panels.rings]

    @cached_property
    def area(self) -> Reals:
        """[ring, 1], of the whole ring."""
        return self.panels.sectors * self._half_hull.faces_areas[: self.panels.rings, None]

    @property
    def angles(self) -> Reals:
        """Of the sectors in half of the hull."""
        return 2 * np.pi / self.panels.sectors * np.arange(self.panels.sectors // 2 + 1)

    def fourier(self, max_order: int) -> Reals:
        """[order, sector]: the weights that sum an even function of the angle around a ring."""
        sector = np.arange(len(self.angles))
        copies = np.where((sector == 0) | (2 * sector == self.panels.sectors), 1, 2)
        return copies * np.cos(np.outer(range(max_order + 1), self.angles))

    def influence(
        self,
        green: "capytaine.Delhommeau",
        max_order: int,
        wavenumber: float,
        depth: float = np.inf,
        *,
        indirect: bool = False,
    ) -> Complexes:
        """Capytaine's single and double layers [layer, order, ring, ring]."""
        vertices, faces = self.panels.sweep(1)
        first_sector = capytaine.Mesh(vertices, faces[0]) if indirect else self.points
        layers = green.evaluate(
            first_sector, self._half_hull, 0.0, depth, wavenumber, adjoint_double_layer=indirect
        )
        fourier, shape = self.fourier(max_order), (self.panels.rings, -1, self.panels.rings)
        return np.array([np.tensordot(fourier, a.reshape(shape), axes=(1, 1)) for a in layers])

    def separable(self, weight: Complexes, shape: Complexes, d_shape: Complexes) -> Complexes:
        """Both layers of a Green function that is a sum of weight x shape(p) x shape(q).

        `weight` is [order, wave]. The shapes and their normal derivatives are [order, ring, wave].
        """
        return shape * weight[:, None] @ (self.area * np.array([shape, d_shape])).mT
