"""Writes flap.gdf, the mesh of 07_flap_farm.yaml: a quarter of a flap, as a WAMIT file.

The flap is 18 m wide and 1.8 m thick. Its round lower edge is centred on the hinge, 8.9 m below the
surface. These are close to the dimensions of the OSWEC in WEC-Sim's examples (NREL and Sandia).
"""

from itertools import pairwise
from pathlib import Path

import numpy as np

HALF_WIDTH_M, HALF_THICKNESS_M, HINGE_Z_M = 9.0, 0.9, -8.9


def quarter_of_flap() -> list[list[tuple[float, float, float]]]:
    """Panels with x >= 0 and y >= 0. Their corners run anticlockwise as seen from the water."""
    turn = np.linspace(0, np.pi / 2, 4)
    edge = [(HALF_THICKNESS_M * np.sin(a), HINGE_Z_M - HALF_THICKNESS_M * np.cos(a)) for a in turn]
    face = [(HALF_THICKNESS_M, z) for z in np.linspace(HINGE_Z_M, 0, 11)[1:]]
    # The flow turns sharply around the ends of the flap, so the panels narrow towards them.
    stations = HALF_WIDTH_M * np.sin(np.linspace(0, np.pi / 2, 13))
    panels = []
    for (x0, z0), (x1, z1) in pairwise(edge + face):
        for y0, y1 in pairwise(stations):
            panels.append([(x0, y0, z0), (x0, y1, z0), (x1, y1, z1), (x1, y0, z1)])
        for outer, inner in pairwise([1, 0.7, 0]):
            end = [(outer * x0, z0), (inner * x0, z0), (inner * x1, z1), (outer * x1, z1)]
            panels.append([(x, HALF_WIDTH_M, z) for x, z in end])
    return panels


def gdf_text() -> str:
    panels = quarter_of_flap()
    header = ["A quarter of a flap", "1 9.81  ULEN GRAV", "1 1  ISX ISY", str(len(panels))]
    rows = [" ".join(f"{value:.4f}" for value in np.ravel(panel)) for panel in panels]
    return "\n".join([*header, *rows, ""])


if __name__ == "__main__":
    Path(__file__).with_name("flap.gdf").write_text(gdf_text())
