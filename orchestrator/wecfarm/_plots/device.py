"""A device's wetted panels, in perspective and from the side."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wecfarm._checks.device import DeviceFacts
from wecfarm._plots.style import INK, MUTED, SEA, SERIES, dress, new_figure
from wecfarm_common.contracts.device import Device
from wecfarm_common.geometry import facets
from wecfarm_common.geometry.wetted import WettedSurface
from wecfarm_common.values import Reals

_LIGHT = np.array([0.3, -0.6, 0.74])
_MOST_AS_VECTORS = 1500  # more panels than this are drawn as an image, to keep the file small


def device_figure(
    device: Device, surface: WettedSurface, facts: DeviceFacts, depth_m: float | None
) -> Figure:
    figure = new_figure(9, 4.8)
    oblique, side = figure.subplots(1, 2)
    colours = [colour for colour, _ in zip(cycle(SERIES), facts.bodies, strict=False)]
    tints = np.array([to_rgb(colour) for colour in colours])[surface.body]
    _draw_oblique(oblique, surface, tints)
    _draw_panels(side, surface.corners_m, 0.45 + 0.55 * tints, _view(-90, 0))
    _mark_water(side, facts, depth_m)
    _mark_points(side, device, facts)
    dress(side, "x, m", "z, m", grid=False)
    bodies = [Patch(color=colour) for colour in colours]
    marks, labels = side.get_legend_handles_labels()
    legend = figure.legend(
        [*bodies, *marks],
        [*(f" {body.name:.30}" for body in facts.bodies), *labels],  # "_" first would hide one
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _view(azimuth_deg: float, elevation_deg: float) -> Reals:
    """Rows are the directions to the right, upwards and towards the eye."""
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    eye = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
    return np.array([right, np.cross(eye, right), eye])


def _draw_oblique(axes: Axes, surface: WettedSurface, tints: Reals) -> None:
    """From above, so the inside of the hull shows through the waterplane, and is drawn paler."""
    view, normals = _view(-35, 20), facets.normals(surface.corners_m)
    outside = (normals @ view[2] > 0)[:, None]
    shade = 0.7 + 0.3 * np.abs(normals @ _LIGHT)[:, None]
    colours = shade * np.where(outside, 0.25 + 0.75 * tints, 0.75 + 0.25 * tints)
    _draw_panels(axes, surface.corners_m, colours, view)
    low, high = surface.corners_m.min(axis=(0, 1)), surface.corners_m.max(axis=(0, 1))
    length_m = 0.12 * (high - low).max()
    origin = np.array([low[0] - length_m, low[1] - 2 * length_m, low[2]]) @ view[:2].T
    for name, step in zip("xyz", length_m * view[:2].T, strict=True):
        axes.plot(*np.transpose([origin, origin + step]), color=MUTED, linewidth=1)
        across, up = origin + 1.25 * step
        axes.text(across, up, name, color=MUTED, ha="center", va="center")
    axes.set_axis_off()


def _draw_panels(axes: Axes, corners_m: Reals, colours: Reals, view: Reals) -> None:
    """The farthest first, so that nearer panels hide them."""
    seen = corners_m @ view.T
    # Set back by its own size, the far side of a thin plate cannot show through the near side.
    faces_away = facets.vector_areas(seen)[:, 2] < 0
    order = np.argsort(seen[..., 2].mean(axis=1) - faces_away * facets.sides(seen).max(axis=1))
    panels = PolyCollection(
        list(seen[order, :, :2]),
        facecolors=colours[order],
        edgecolors=0.7 * colours[order],
        linewidths=0.3,
        rasterized=len(seen) > _MOST_AS_VECTORS,
    )
    axes.add_collection(panels)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.autoscale_view()


def _mark_water(axes: Axes, facts: DeviceFacts, depth_m: float | None) -> None:
    axes.axhline(0, color=SEA, linewidth=1, label="still water")
    axes.update_datalim([(0, 0)])
    if depth_m is not None and depth_m < 1.5 * facts.draft_m:
        axes.axhline(-depth_m, color=MUTED, linewidth=2, label="seabed")


def _mark_points(axes: Axes, device: Device, facts: DeviceFacts) -> None:
    moving = {name for mode in device.modes.values() for name in mode.bodies}
    bodies = [body for body in facts.bodies if body.name in moving]
    pivots = [list(m.about_m or (0, 0, 0)) for m in device.modes.values() if m.is_rotation]
    kinds = [
        ("centre of buoyancy", [body.centre_of_buoyancy_m for body in bodies], "o", "white", 9),
        ("centre of mass", [body.centre_of_mass_m for body in bodies], "o", INK, 4),
        ("centre of rotation", pivots, "x", INK, 8),
    ]
    for label, points, marker, fill, size in kinds:
        if points:
            x_m, _, z_m = np.transpose(points)
            axes.plot(x_m, z_m, marker, color=INK, mfc=fill, ms=size, label=label)
