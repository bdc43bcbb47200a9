"""The wetted surface of a device whose bodies are all profiles about its own z axis."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np
import shapely

from wecfarm_common.contracts.device import Device
from wecfarm_common.geometry.mending import Shell
from wecfarm_common.geometry.profiles import NEAR
from wecfarm_common.geometry.solids import require_above_seabed, solids, stands_on_seabed
from wecfarm_common.values import Mask, Reals


@dataclass(frozen=True)
class Outline:
    """Exact (r, z) `points_m` [point, 2], with the water on their right: along a bottom they run
    outwards, and up an outer wall. `body` counts the device's bodies from 0."""

    body: int
    points_m: Reals


@dataclass(frozen=True)
class WettedOutlines:
    """`lids_m` are the (inner, outer) radii of each stretch of waterplane inside the device."""

    outlines: tuple[Outline, ...]
    lids_m: tuple[tuple[float, float], ...]
    notes: tuple[str, ...]


@lru_cache(maxsize=16)
def wetted_outlines(device: Device, depth_m: float | None) -> WettedOutlines | None:
    """None if a body is a mesh, or is off the axis. A depth of None or infinity is deep water."""
    require_above_seabed(device, depth_m)
    bodies, rings = solids(device), []
    for solid in bodies:
        if isinstance(solid.shape, Shell) or solid.shift_m.any():
            return None
        rings.append([ring * solid.scale for ring in solid.shape])
    near = NEAR * max(max(solid.radius_m, solid.draft_m) for solid in bodies)
    sections = [shapely.MultiPolygon([shapely.Polygon(ring) for ring in own]) for own in rings]
    notes = []
    for (first, one), (second, other) in combinations(zip(bodies, sections, strict=True), 2):
        if (common := one.intersection(other)).area > near * common.length:
            r_m, z_m = common.representative_point().coords[0]
            raise second.fault(f"overlaps {first.name!r} near r = {r_m:.4g} m, z = {z_m:.4g} m")
        if one.boundary.intersection(other.buffer(near)).length > 100 * near:
            notes.append(f"{first.name} and {second.name}: removed the wall that they share")
    outlines = []
    for index, (solid, own) in enumerate(zip(bodies, rings, strict=True)):
        others = shapely.GeometryCollection(sections[:index] + sections[index + 1 :])
        floor_m = near - solid.draft_m if stands_on_seabed(solid, depth_m) else -np.inf
        if np.isfinite(floor_m):
            notes.append(f"{solid.name}: removed its base, which is on the seabed")
        for ring in own:
            points = _noded(ring, shapely.get_coordinates(others), near)
            middle = (points[:-1] + points[1:]) / 2
            wet = (middle[:, 0] > 0) & (middle[:, 1] < 0) & (middle[:, 1] > floor_m)
            wet &= ~shapely.dwithin(others, shapely.points(middle), near)
            outlines += [Outline(index, run) for run in _runs(points, wet)]
    lids_m = _lids([ring for own in rings for ring in own], near)
    return WettedOutlines(tuple(outlines), lids_m, tuple(notes))


def _noded(ring: Reals, vertices: Reals, near: float) -> Reals:
    """The ring, with a point wherever one of `vertices` lies on a side."""
    points = [ring[:1]]
    for start, end in pairwise(ring):
        length = np.linalg.norm(end - start)
        local = (vertices - start) @ [1, 1j] / ((end - start) @ [1, 1j]) * length
        on_side = (np.abs(local.imag) <= near) & (local.real > near) & (local.real < length - near)
        order = np.flatnonzero(on_side)[np.argsort(local.real[on_side])]
        points += [vertices[order[np.diff(local.real[order], prepend=0) > near]], end[None]]
    return np.concatenate(points)


def _runs(ring: Reals, wet: Mask) -> list[Reals]:
    """Each unbroken run of wet sides, as a polyline."""
    first_dry = int(wet.argmin())
    points = np.roll(ring[:-1], -first_dry, axis=0)[np.r_[: len(wet), 0]]
    changes = np.flatnonzero(np.diff(np.r_[False, np.roll(wet, -first_dry), False]))
    return [points[start : end + 1] for start, end in changes.reshape(-1, 2)]


def _lids(rings: list[Reals], near: float) -> tuple[tuple[float, float], ...]:
    tops = [(b[0], a[0]) for ring in rings for a, b in pairwise(ring) if a[1] == b[1] == 0]
    lids: list[tuple[float, float]] = []
    for inner, outer in sorted(tops):
        if lids and inner - lids[-1][1] <= near:
            inner = lids.pop()[0]
        lids.append((float(inner), float(outer)))
    return tuple(lids)
