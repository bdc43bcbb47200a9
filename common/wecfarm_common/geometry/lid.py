"""Panels in the waterplane inside a device, with which a BEM removes its irregular frequencies.

The lid is a grid with the hull's own symmetry. It stops a little short of the waterline, and so
leaves moonpools open.
"""

import numpy as np
import shapely

from wecfarm_common.geometry import facets
from wecfarm_common.geometry.symmetry import Symmetry
from wecfarm_common.values import Reals

_COARSER = 2.0  # than the hull's panels
_MARGIN = 0.1  # of a cell, between the lid and the waterline
_COVER = 0.7  # of the waterplane
_MOST_CELLS = 40_000


def lid(wetted: Reals, closed: Reals, area_m2: float, symmetry: Symmetry) -> Reals:
    """[panel, 4, 3] at z = 0, with normals downwards.

    `closed` are the bodies' panels with their shared walls, and `area_m2` is their waterplane.
    """
    sides = np.stack([wetted, np.roll(wetted, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    waterline = sides[(np.abs(sides[..., 2]) < 1e-9 * facets.span(wetted)).all(axis=1), :, :2]
    panels: Reals = np.empty((0, 4, 3))
    if not len(waterline) or area_m2 <= 0:
        return panels
    shore = shapely.STRtree(np.asarray(shapely.linestrings(waterline)))
    size_m = min(_COARSER * np.sqrt(facets.areas(wetted).mean()), np.sqrt(area_m2) / 3)
    while facets.areas(panels).sum() < _COVER * area_m2 and len(panels) < len(wetted) / 4:
        cells = _grid(waterline.reshape(-1, 2), size_m, symmetry)
        if len(cells) > _MOST_CELLS:
            break
        clear = np.ones(len(cells), bool)
        outlines = shapely.polygons(cells[..., :2])
        clear[shore.query(outlines, "dwithin", distance=0.49 * _MARGIN * size_m)[0]] = False
        just_under = cells[clear].mean(axis=1) - [0, 0, 1e-6 * size_m]
        panels = cells[clear][facets.contains(closed, just_under)]
        size_m *= 0.7
    return panels


def _grid(waterline: Reals, size_m: float, symmetry: Symmetry) -> Reals:
    def lines(low: float, high: float, multiple: int = 1) -> Reals:
        count = multiple * int(np.ceil((high - low) / size_m / multiple - 1e-3))
        return np.linspace(low, high, max(count, multiple) + 1)

    margin, folds = _MARGIN * size_m, symmetry.folds
    turn = np.exp(1j * symmetry.mirrors[0].angle_rad) if symmetry.mirrors else 1
    plan = waterline @ [1, 1j] / turn
    if folds in (1, 2, 4):
        x, y = (lines(v.min() + margin, v.max() - margin, 2) for v in (plan.real, plan.imag))
        nodes = x[:, None] + 1j * y
    else:
        reach = np.abs(plan).max()
        sectors = folds * int(np.ceil(max(np.pi * reach / size_m, 12) / folds))
        radii = lines(0, reach * np.cos(np.pi / max(folds, 12)) - margin)
        nodes = radii[:, None] * np.exp(2j * np.pi * np.arange(sectors + 1) / sectors)
    corners = nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]
    cells = turn * np.stack(corners, axis=-1).reshape(-1, 4)
    return np.stack([cells.real, cells.imag, np.zeros(cells.shape)], axis=-1)
