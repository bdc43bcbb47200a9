"""WAMIT's low-order geometric data file (.gdf).

A title, then ULEN and GRAV, ISX and ISY, the number of panels, and twelve numbers for each panel,
on as many lines as the writer liked. The coordinates are not in units of ULEN, which only makes
WAMIT's output dimensionless, but in the unit of length that GRAV has.
"""

import numpy as np

from wecfarm._meshes.rows import Row, require_count, unfolded
from wecfarm_common.contracts.waves import GRAVITY_M_S2
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_UNITS_M = (0.3048, 0.0254, 0.01, 0.001)


def without_title(rows: list[Row]) -> list[Row] | None:
    """The rows from ULEN on, if they are those of a .gdf. A title may start with a number."""
    for start in range(min(3, len(rows) - 2)):
        units, flags, count = rows[start : start + 3]
        if len(units.numbers) >= 2 and flags.are_whole(2) and count.are_whole(1, 2):
            return rows[start:]
    return None


def unit_m(rows: list[Row]) -> float | None:
    """The unit of length that GRAV implies. Exporters write 9.81 whatever the unit is, so that
    value says nothing."""
    gravity = rows[0].numbers[1]
    return next((unit for unit in _UNITS_M if abs(gravity * unit / GRAVITY_M_S2 - 1) < 0.02), None)


def corners(rows: list[Row]) -> Reals:
    _, flags, count, *body = rows
    if any(count.numbers[1:]):
        raise InputError(
            f"is a higher-order WAMIT file (IGDEF = {count.numbers[1]:g}), which describes patches "
            "and not panels. Export a low-order mesh; WAMIT writes one, named _low.gdf, if "
            "ILOWGDF is set"
        )
    panels = require_count(count.numbers[0])
    numbers = [value for row in body for value in row.numbers]
    if len(numbers) != 12 * panels:
        usual = np.bincount([len(row.numbers) for row in body]).argmax() if body else 0
        for row in body[:-1]:
            if usual % 3 == 0 and len(row.numbers) % 3:
                raise row.fault("should hold x, y and z of whole corners")
        if body and "," in body[0].text and "." not in body[0].text:
            raise body[0].fault("should hold x, y and z of whole corners")
        raise InputError(
            f"announces {panels:,} panels on line {count.line}, which take {12 * panels:,} "
            f"numbers, but holds {len(numbers):,}. It may be cut short, or a line may be damaged"
        )
    return unfolded(np.reshape(numbers, (-1, 4, 3)), flags.numbers)


def gdf_text(corners_m: Reals, title: str) -> str:
    """With every digit, so that it reads back exactly."""
    header = [title, f"1 {GRAVITY_M_S2} ULEN GRAV", "0 0 ISX ISY", str(len(corners_m))]
    points = [" ".join(map(repr, point)) for point in corners_m.reshape(-1, 3).tolist()]
    return "\n".join([*header, *points, ""])
