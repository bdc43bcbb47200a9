"""STL, as text or binary. Its stored normals are ignored, since the corners' order gives them."""

import re

import numpy as np

from wecfarm._meshes.rows import Row, number, require_count
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_AS_PANEL = [0, 1, 2, 2]


def announced_bytes(content: bytes) -> int:
    """How long the file should be, if it is a binary STL. Its header may start with `solid` too."""
    return _HEADER_BYTES + _FACET.itemsize * int.from_bytes(content[80:_HEADER_BYTES], "little")


def binary(content: bytes) -> Reals:
    count = require_count((announced_bytes(content) - _HEADER_BYTES) // _FACET.itemsize)
    corners = np.frombuffer(content, _FACET, count, _HEADER_BYTES)["corners"]
    if not np.isfinite(corners).all():
        raise InputError("has a coordinate that is not a finite number")
    return corners[:, _AS_PANEL].astype(float)


def is_text(content: str) -> bool:
    return bool(re.search(r"^[ \t]*outer[ \t]+loop", content[:4096], re.I | re.M))


def text(content: str) -> Reals:
    triangles: list[list[list[float | None]]] = []
    loop, last = [], ""
    for line, whole in enumerate(content.split("\n"), start=1):
        if not (words := whole.lower().split()):
            continue
        last = words[0]
        if last == "vertex":
            loop.append([number(word) for word in words[1:]])
            if len(words) != 4 or None in loop[-1]:
                raise Row(line, [], whole).fault("should hold `vertex`, then x, y and z")
        elif last == "endloop":
            if len(loop) != 3:
                raise Row(line, [], whole).fault(f"ends a facet of {len(loop)} corners, not 3")
            triangles.append(loop)
            loop = []
    if loop or last not in ("endsolid", "end"):
        raise InputError("is cut short: its last line should be `endsolid`")
    require_count(len(triangles))
    return np.array(triangles, float)[:, _AS_PANEL]
