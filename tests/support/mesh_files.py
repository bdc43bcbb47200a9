"""Panels written in each format that wecfarm reads."""

import struct

import numpy as np


def _line(values):
    return " ".join(map(repr, np.ravel(values).tolist()))


def _nodes_and_faces(corners):
    nodes, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return nodes, faces.reshape(-1, 4) + 1


def triangles(corners):
    return np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])


def gdf(corners, flags="0 0", units="1 9.81", per_line=3, title="A body"):
    header = [title, f"{units}  ULEN GRAV", f"{flags}  ISX ISY", str(len(corners))]
    return "\n".join([*header, *map(_line, corners.reshape(-1, per_line)), ""]).encode()


def nemoh(corners, flag=0):
    nodes, faces = _nodes_and_faces(corners)
    rows = [f"{number} {_line(node)}" for number, node in enumerate(nodes, start=1)]
    return "\n".join([f"2 {flag}", *rows, "0 0. 0. 0.", *map(_line, faces), "0 0 0 0", ""]).encode()


def nemoh_input(corners):
    nodes, faces = _nodes_and_faces(corners)
    return "\n".join(map(_line, [len(nodes), len(faces), *nodes, *faces])).encode() + b"\n"


def hams(corners, flags="0 0"):
    nodes, faces = _nodes_and_faces(corners)
    faces = [list(dict.fromkeys(face)) for face in faces.tolist()]
    lines = [
        "--------------Hull Mesh File---------------",
        "",
        "# Number of Panels, Nodes, X-Symmetry and Y-Symmetry",
        f"{len(faces)} {len(nodes)} {flags}",
        "",
        "# Start Definition of Node Coordinates",
        *(f"{number} {_line(node)}" for number, node in enumerate(nodes, start=1)),
        "# End Definition of Node Coordinates",
        "",
        "# Start Definition of Node Relations",
        *(f"{number} {len(face)} {_line(face)}" for number, face in enumerate(faces, start=1)),
        "# End Definition of Node Relations",
    ]
    return "\n".join([*lines, ""]).encode()


def stl_text(corners):
    lines = ["solid body"]
    for triangle in triangles(corners):
        vertices = [f"    vertex {_line(corner)}" for corner in triangle]
        lines += ["facet normal 0 0 0", "  outer loop", *vertices, "  endloop", "endfacet"]
    return "\n".join([*lines, "endsolid body", ""]).encode()


def stl_binary(corners):
    facets = [struct.pack("<12fH", 0, 0, 0, *t.ravel(), 0) for t in triangles(corners)]
    return (
        b"solid, as some exporters say".ljust(80)
        + struct.pack("<I", len(facets))
        + b"".join(facets)
    )


WRITERS = [gdf, nemoh, nemoh_input, hams, stl_text, stl_binary]
