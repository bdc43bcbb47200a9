"""Formats that list nodes, and then panels by their nodes: Nemoh's two, and HAMS's."""

import numpy as np

from wecfarm._meshes.rows import Row, corners_of, require_count, table, unfolded
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_NODE = "a node's number, then x, y and z"


def is_nemoh(rows: list[Row]) -> bool:
    return len(rows) > 1 and rows[0].are_whole(2) and rows[1].numbers[0] == 1


def nemoh(rows: list[Row]) -> Reals:
    """The solver's mesh (.dat, .mar): `2 ISYM`, the nodes and the panels. A row of zeros ends each
    list, and ISYM = 1 mirrors the mesh in y = 0."""
    ends = [index for index, row in enumerate(rows) if index and row.numbers[0] == 0]
    if len(ends) < 2:
        raise InputError("is cut short: a row of zeros should end both the nodes and the panels")
    if ends[1] < len(rows) - 1:
        raise rows[ends[1] + 1].fault("comes after the row of zeros that ends the panels")
    nodes = table(rows[1 : ends[0]], 4, _NODE)
    return unfolded(_panels(nodes, rows[ends[0] + 1 : ends[1]]), [0, rows[0].numbers[1]])


def is_nemoh_input(rows: list[Row]) -> bool:
    return len(rows) > 2 and rows[0].are_whole(1) and rows[1].are_whole(1)


def nemoh_input(rows: list[Row]) -> Reals:
    """The input of Nemoh's mesher: two counts, the nodes without numbers, and the panels."""
    count = _announced(rows[0].numbers[0], rows[1].numbers[0], rows[2:])
    nodes = np.insert(table(rows[2 : 2 + count], 3, "x, y and z"), 0, np.arange(count) + 1, axis=1)
    return _panels(nodes, rows[2 + count :])


def is_hams(rows: list[Row]) -> bool:
    return len(rows) > 1 and rows[0].are_whole(4) and min(rows[0].numbers[:2]) > 1


def hams(rows: list[Row]) -> Reals:
    """A .pnl: the counts of panels and nodes, two symmetry flags, the nodes and the panels."""
    panels, nodes, *flags = rows[0].numbers
    count = _announced(nodes, panels, rows[1:])
    points, faces = table(rows[1 : 1 + count], 4, _NODE), []
    for row in rows[1 + count :]:
        if not row.are_whole(5, 6) or row.numbers[1] not in (3, len(row.numbers) - 2):
            raise row.fault("should hold a panel's number, 3 or 4, and that many nodes")
        faces.append((row, row.numbers[2 : 2 + int(row.numbers[1])]))
    return unfolded(corners_of(points, faces), flags)


def _announced(nodes: float, panels: float, rows: list[Row]) -> int:
    """The number of nodes, if the rows are as many as the file says."""
    if nodes < 1 or len(rows) != nodes + require_count(panels):
        raise InputError(
            f"announces {nodes:,.0f} nodes and {panels:,.0f} panels, but has {len(rows):,} rows of "
            "them. It may be cut short, or a line may be damaged"
        )
    return int(nodes)


def _panels(nodes: Reals, rows: list[Row]) -> Reals:
    table(rows, 4, "the four nodes of a panel")
    return corners_of(nodes, [(row, row.numbers) for row in rows])
