"""Lines of numbers as Fortran reads them, and the checks that every panel format shares."""

import re
from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.sizes import MAX_PANELS
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.facets import mirrored, span
from wecfarm_common.values import Reals

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.I | re.A)
_DECIMAL_COMMAS = re.compile(r"(?:[\s;]*[+-]?\d+,\d+(?:[eE][+-]?\d+)?(?![\d,.])){2}", re.A)
_LONGEST_WORD = 64


@dataclass(frozen=True)
class Row:
    """The `numbers` that a line of `text` starts with."""

    line: int
    numbers: list[float]
    text: str

    def fault(self, problem: str) -> InputError:
        if _DECIMAL_COMMAS.search(self.text[:200]):
            problem = "has decimal commas; write decimals with a point"
        return InputError(f"line {self.line} {problem}: {self.text.strip()[:60]!r}")

    def are_whole(self, *counts: int) -> bool:
        """Whether the row has one of `counts` numbers, and none has a fraction."""
        return len(self.numbers) in counts and all(map(float.is_integer, self.numbers))


def rows_of(text: str) -> list[Row]:
    """The lines that start with a number. Blanks or commas separate, and words are comments."""
    rows = []
    for line, content in enumerate(text.split("\n"), start=1):
        numbers = []
        for word in content.replace(",", " ").replace("\u2212", "-").split():
            if (value := number(word)) is None:
                break
            numbers.append(value)
        if numbers:
            rows.append(Row(line, numbers, content))
    return rows


def number(word: str) -> float | None:
    """Also 1.5D+02, and 1.5-102, whose exponent has left no room for its letter."""
    found = _NUMBER.fullmatch(word) if len(word) <= _LONGEST_WORD else None
    return float(f"{found[1]}e{found[2] or found[3] or 0}") if found else None


def table(rows: list[Row], columns: int, what: str) -> Reals:
    for row in rows:
        if len(row.numbers) != columns:
            raise row.fault(f"should hold {what}")
    return np.reshape([row.numbers for row in rows], (-1, columns))


def require_count(panels: float) -> int:
    if panels > MAX_PANELS:
        raise InputError(
            f"has {panels:,.0f} panels, and the limit is {MAX_PANELS:,}. Export a coarser mesh; "
            "a few thousand panels are usually enough"
        )
    if panels < 1:
        raise InputError("has no panels")
    return int(panels)


def corners_of(nodes: Reals, faces: list[tuple[Row, list[float]]]) -> Reals:
    """`nodes` is [node, 4], a label and then x, y, z. A face lists three or four labels."""
    index = {label: place for place, label in enumerate(nodes[:, 0].tolist())}
    if len(index) < len(nodes):
        raise InputError("gives two nodes the same number")
    require_count(len(faces))
    for row, labels in faces:
        if missing := [label for label in labels if label not in index]:
            raise row.fault(f"uses node {missing[0]:g}, which the file does not have")
    return nodes[[[index[label] for label in (*face[:3], face[-1])] for _, face in faces], 1:]


def unfolded(corners: Reals, flags: list[float]) -> Reals:
    """The whole body, where the flags say that x = 0 or y = 0 is a plane of symmetry."""
    if not np.isfinite(corners).all():
        raise InputError("has a coordinate that is not a finite number")
    for axis, (name, flag) in enumerate(zip("xy", flags, strict=True)):
        if flag not in (0, 1):
            raise InputError(f"has a symmetry flag of {flag:g}, which should be 0 or 1")
        if not flag:
            continue
        if min(-corners[..., axis].min(), corners[..., axis].max()) > 1e-3 * span(corners):
            raise InputError(
                f"says that it holds half a body, to be mirrored in {name} = 0, but has panels on "
                "both sides of that plane. Set its symmetry flag to 0"
            )
        corners = mirrored(corners, axis)
    require_count(len(corners))
    return corners
