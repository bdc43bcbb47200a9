"""Openings in a surface: half a body, a missing panel, an open base, or a fault to be named."""

import numpy as np

from wecfarm_common.errors import InputError
from wecfarm_common.geometry.edges import ROUNDING, Edges, edges_of, groups
from wecfarm_common.geometry.facets import counted, mirrored, place, span
from wecfarm_common.values import Reals


def whole(corners: Reals, notes: list[str]) -> Reals:
    """Half or a quarter of a body, completed: it lies on one side of x = 0 or y = 0, and is open
    there."""
    near = ROUNDING * span(corners)
    for axis, name in enumerate("xy"):
        across = corners[..., axis]
        if min(abs(across.min()), abs(across.max())) > near:
            continue
        edges = edges_of(corners)
        in_plane = (np.abs(edges.ends[..., axis]) <= near).all(axis=1)
        has_wall = (np.abs(across) <= near).all(axis=1).any()
        if (edges.is_open & in_plane).any() and not has_wall:
            corners = corners.copy()
            corners[np.abs(across) <= near, axis] = 0
            corners = mirrored(corners, axis)
            notes.append(f"mirrored the mesh in the plane {name} = 0, where it was open")
    return corners


def patches(corners: Reals, edges: Edges, level: float, notes: list[str]) -> tuple[Reals, bool]:
    """Panels that close the holes, and whether one hole was the whole base.

    `level` is the height of the water in the mesh's file, for messages.
    """
    is_open = edges.is_open
    ends, vertices = edges.ends[is_open], edges.vertices[is_open]
    hole = groups(edges.vertices.max() + 1, vertices)[vertices[:, 0]]
    near, heights = ROUNDING * span(corners), corners[..., 2]
    has_floor = (heights <= heights.min() + near).all(axis=1).any()
    missing, base = [], []
    for label in np.unique(hole):
        rim = ends[hole == label]
        is_level = np.ptp(rim[..., 2]) <= near
        if is_level and rim[..., 2].max() >= heights.max() - near and np.ptp(heights) > near:
            raise InputError(
                f"is open at its top, which is under water. The rim is at z = "
                f"{round(heights.max() + level, 6) + 0:g} in the file; give the body an offset_m "
                "that brings it to z = 0"
            )
        if (panel := _one_panel(rim)) is not None:
            missing.append(panel)
        elif is_level and rim[..., 2].min() <= heights.min() + near and not has_floor:
            base.append(rim)
        else:
            raise InputError(
                f"has a hole with {counted(len(rim), 'open edge')}, near "
                f"{place(rim.mean(axis=(0, 1)) + np.array([0, 0, level]))} in the file. Each body "
                "must be closed below the waterline, even where it touches another, and a plate "
                "needs a thickness"
            )
    if missing:
        notes.append(f"filled {counted(len(missing), 'hole')} the size of one panel")
    fans = [_fan(rim) for rim in base]
    return np.concatenate([np.reshape(missing, (-1, 4, 3)), *fans]), bool(base)


def _one_panel(rim: Reals) -> Reals | None:
    """The triangle or quadrilateral whose sides are `rim` [edge, 2, 3], if there is one."""
    points, vertices = np.unique(rim.reshape(-1, 3), axis=0, return_inverse=True)
    if len(points) not in (3, 4):
        return None
    joined = {frozenset(pair) for pair in vertices.reshape(-1, 2).tolist()}
    if len(rim) == len(points) - 1:  # the waterline may be its last side
        joined.add(frozenset(np.flatnonzero(points[:, 2] == 0).tolist()))
    for order in ([0, 1, 2], [0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 1, 3]):
        if joined == {frozenset(side) for side in zip(order, np.roll(order, 1), strict=True)}:
            return points[[*order[:3], order[-1]]]
    return None


def _fan(rim: Reals) -> Reals:
    middle = np.broadcast_to(rim.mean(axis=(0, 1)), rim.shape)
    return np.concatenate([rim, middle], axis=1)
