"""A mesh as people have it, made into closed parts below the water with their normals outwards."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.sizes import MAX_PANELS
from wecfarm_common.errors import InputError
from wecfarm_common.geometry import facets, holes
from wecfarm_common.geometry.edges import ROUNDING, WELD, Edges, edges_of, groups, welded
from wecfarm_common.geometry.facets import counted, place
from wecfarm_common.values import Indices, Mask, Reals

_LEAK = 0.02  # how far the volumes by x, y and z may differ
MAX_PARTS = 64


@dataclass(frozen=True)
class Shell:
    """Panels that z = 0 closes. `part` labels each separate piece. A base that the mesh left open
    is closed only for the volume's sake, and must stand on the seabed."""

    corners: Reals
    part: Indices
    has_open_base: bool
    notes: tuple[str, ...]


def mended(corners: Reals, level: float) -> Shell:
    """`level` is the height of the water in the mesh's coordinates. It is z = 0 in the result."""
    notes: list[str] = []
    corners = _wet(corners - [0, 0, level], level, notes)
    corners = holes.whole(_distinct(_sound(corners, notes), notes), notes)
    if len(corners) > MAX_PANELS:
        raise InputError(f"has {len(corners):,} panels when whole; the limit is {MAX_PANELS:,}")
    corners, edges = _outermost(corners, notes)
    if (branching := (edges.sharing > 1) & (edges.sharing % 2 == 1)).any():
        point = edges.ends[branching.argmax()].mean(axis=0) + np.array([0, 0, level])
        raise InputError(
            f"has three panels on one edge at {place(point)} in the file. Remove any wall inside "
            "the body, and give a fin a thickness"
        )
    given = len(corners)
    patches, has_open_base = holes.patches(corners, edges, level, notes)
    if len(patches):
        corners = np.concatenate([corners, patches])
        edges = edges_of(corners)
    part = groups(len(corners), edges.panel[edges.pairs])
    inverted = _inverted(corners, edges, part)
    if count := int(inverted[:given].sum()):
        notes.append(f"turned {counted(count)} whose normals pointed into the body")
    corners = np.where(inverted[:, None, None], corners[:, ::-1], corners)
    for label in range(part.max() + 1):
        _require_closed(corners[part == label], level)
    return Shell(corners, part, has_open_base, tuple(notes))


def _wet(corners: Reals, level: float, notes: list[str]) -> Reals:
    heights = corners[..., 2]
    heights[np.abs(heights) <= ROUNDING * facets.span(corners)] = 0
    if heights.min() >= 0:
        raise InputError(
            f"is not in the water: z runs from {heights.min() + level:g} to "
            f"{heights.max() + level:g} in the file. Give the body an offset_m that puts its "
            "waterline at z = 0"
        )
    if lid := int((~heights.any(axis=1)).sum()):
        notes.append(f"removed a lid of {counted(lid)} in the waterplane")
    if dry := int((heights.max(axis=1) > 0).sum()):
        notes.append(f"cut off the dry part, {counted(dry)}, at z = {level + 0:g} in the file")
    return facets.below_surface(corners)


def _sound(corners: Reals, notes: list[str]) -> Reals:
    """Without panels that have no area, and with twisted ones put in order."""
    points, faces = welded(corners)
    corners = points[faces]
    # Corners listed row by row, not around the panel, make a bow tie, which has less area.
    orders = np.array([[0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 1, 3]])
    area = np.array([facets.areas(corners[:, order]) for order in orders])
    turns = facets.triangle_areas(np.stack([np.roll(corners, k, axis=1) for k in (1, 0, -1)], 2))
    opposed = (
        np.einsum("pcx,pcx->pc", turns[:, :2], turns[:, 2:]) < -1e-6 * area.max(0)[:, None] ** 2
    )
    best = np.where(opposed.all(axis=1), area.argmax(axis=0), 0)
    if twisted := int((best > 0).sum()):
        notes.append(f"put the corners of {counted(twisted)} in order")
    corners = np.take_along_axis(corners, orders[best][..., None], axis=1)
    longest = facets.sides(corners).max(axis=1)
    sound = facets.areas(corners) > WELD * facets.span(corners) * longest / 2
    if not sound.any():
        raise InputError("has no panel with an area below the waterline")
    if not sound.all():
        notes.append(f"removed {counted(int((~sound).sum()))} with next to no area")
    return corners[sound]


def _distinct(corners: Reals, notes: list[str]) -> Reals:
    """One of each repeated panel, or none where the two were a wall between parts of the body."""
    faces = np.sort(welded(corners)[1], axis=1)
    faces[:, 1:][faces[:, 1:] == faces[:, :-1]] = -1
    _, first, copies = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    if len(first) == len(corners):
        return corners
    once, never = corners[np.sort(first)], corners[np.sort(first[copies == 1])]
    if len(never) and _faults(never) < _faults(once):
        notes.append(f"removed {counted(len(corners) - len(never))} of walls inside the body")
        return never
    notes.append(f"removed {counted(len(corners) - len(once), 'repeated panel')}")
    return once


def _faults(corners: Reals) -> int:
    edges = edges_of(corners)
    return int(edges.is_open.sum() + (edges.sharing > 2).sum())


def _outermost(corners: Reals, notes: list[str]) -> tuple[Reals, Edges]:
    """Without parts that lie inside another: tanks, the inside of a hollow hull, a sunken lid."""
    edges = edges_of(corners)
    part = groups(len(corners), edges.panel[edges.pairs])
    parts = int(part.max()) + 1
    if parts > MAX_PARTS:
        raise InputError(
            f"falls into {parts:,} separate pieces, and the limit is {MAX_PARTS}. "
            "Join its panels at their corners"
        )
    if parts == 1:
        return corners, edges
    point, panel, _ = facets.crossings_below(corners, facets.centres(corners))
    crossings = np.zeros((len(corners), parts), int)
    np.add.at(crossings, (point, part[panel]), part[panel] != part[point])
    is_inner = [(crossings[part == label] % 2).all(axis=0).any() for label in range(parts)]
    inner = np.array(is_inner)[part]
    if inner.all() or not inner.any():
        return corners, edges
    notes.append(f"removed {counted(int(inner.sum()))} inside the body, which no water reaches")
    return corners[~inner], edges_of(corners[~inner])


def _inverted(corners: Reals, edges: Edges, part: Indices) -> Mask:
    """Neighbours agree if they run along their edge in opposite directions. Of the two ways in
    which all the panels of a part can agree, the right one has a positive volume."""
    count = len(corners)
    one, other = edges.panel[edges.pairs].T
    disagree = np.einsum("ex,ex->e", *edges.steps[edges.pairs.T]) > 0
    # Panel p as it is, is node p; turned over, it is node p + count.
    links = np.column_stack([one, other + count * disagree])
    side = groups(2 * count, np.concatenate([links, (links + count) % (2 * count)]))
    if (side[:count] == side[count:]).any():
        raise InputError("has no inside and outside: its surface folds through itself")
    turned = side[:count] > side[count:]
    volume = facets.vector_areas(corners)[:, 2] * corners[..., 2].mean(axis=1)
    return turned ^ (np.bincount(part, np.where(turned, -volume, volume)) < 0)[part]


def _require_closed(corners: Reals, level: float) -> None:
    """Gauss's theorem gives a closed surface the same volume by x, by y and by z."""
    triangles = facets.fans(corners).reshape(-1, 3, 3)
    middle = triangles.mean(axis=(0, 1))
    arms = triangles.mean(axis=1) - middle * [1, 1, 0]
    volumes = np.sum(facets.triangle_areas(triangles) * arms, axis=0)
    least = WELD * facets.span(corners) * facets.areas(corners).sum()
    if volumes.min() <= least or np.ptp(volumes) > _LEAK * volumes.max():
        raise InputError(
            f"does not enclose a volume near {place(middle + np.array([0, 0, level]))} in the "
            f"file: by x, y and z it measures {place(volumes)}. Close the gaps between its "
            "panels, and give a plate a thickness"
        )
