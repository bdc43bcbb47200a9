"""The area of plate that a device's hulls are built from."""

from functools import lru_cache

import numpy as np

from wecfarm_common.contracts.device import Device
from wecfarm_common.geometry import facets
from wecfarm_common.geometry.mending import Shell
from wecfarm_common.geometry.solids import solids
from wecfarm_common.values import Reals


@lru_cache(maxsize=64)
def plating_m2(device: Device, freeboard_m: float | None = None) -> float:
    """Each body's surface under water, an upright wall on its waterline, and a flat deck.

    A wall that two bodies share counts for each. The walls are `freeboard_m` high; by default, as
    high as the shallowest body that pierces the surface is deep.
    """
    submerged_m2 = waterline_m = deck_m2 = 0.0
    drafts_m = []
    for solid in solids(device):
        shape = solid.shape
        area, length = _of_panels(shape.corners) if isinstance(shape, Shell) else _of_rings(shape)
        submerged_m2 += area * solid.scale**2
        waterline_m += length * solid.scale
        deck_m2 += solid.waterplane_m2
        drafts_m += [solid.draft_m] if length else []
    height_m = min(drafts_m, default=0) if freeboard_m is None else freeboard_m
    return submerged_m2 + waterline_m * height_m + deck_m2


def _of_panels(corners: Reals) -> tuple[float, float]:
    """The area under water, and the length of the waterline."""
    at_surface = np.abs(corners[..., 2]) < 1e-9 * facets.span(corners)
    along_surface = at_surface & np.roll(at_surface, -1, axis=1)
    return float(facets.areas(corners).sum()), float(facets.sides(corners)[along_surface].sum())


def _of_rings(rings: list[Reals]) -> tuple[float, float]:
    """The same for closed rings of (r, z). By Pappus, a side sweeps its length times the circle
    through its middle."""
    ends = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    ends = ends[(ends[..., 1] < 0).any(axis=1)]  # [side, end, 2], without the waterplane
    radius, z = ends[..., 0], ends[..., 1]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    return float(2 * np.pi * radius.mean(axis=1) @ lengths), float(2 * np.pi * radius[z == 0].sum())
