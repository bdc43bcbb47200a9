"""What a file says of a column's unit, and of how its directions are measured."""

import re
import unicodedata

from wecfarm._climate.options import Convention
from wecfarm._climate.table import Column, number

HS_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")

_UNITS = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], "m"),
    **dict.fromkeys(["cm", "centimeters", "centimetres"], "cm"),
    **dict.fromkeys(["mm", "millimeters", "millimetres"], "mm"),
    **dict.fromkeys(["ft", "feet", "foot"], "ft"),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "seg"], "s"),
    **dict.fromkeys(["hz", "hertz", "1/s", "s-1", "s^-1", "s**-1"], "Hz"),
    **dict.fromkeys(["rad", "radian", "radians"], "rad"),
}
_DEGREES = re.compile(r"deg|grad|\xb0|\xba")
_UNIT_KEY = re.compile(r"^units?\s*[=:]")  # THREDDS writes waveHs[unit="meter"]
_WITH_UNIT = re.compile(r"(.{0,30}?\d\.?)\s*([^\d\s.,][^\d]{0,15})")
_NAUTICAL = {"from", "coming", "nautical", "meteorological", "true", "north"}
_NAUTICAL |= {"degt", "degn", "degreet", "degreest"}
_NAUTICAL_NAMES = {"dp", "thetap", "thetam", "vped", "vmdr", "mwd", "dirpw", "dirpwsfc"}
_TOWARDS = {"to", "towards", "toward", "going", "oceanographic", "heading", "propagation"}
_REFERENCE = re.compile(r"\b(rel|relative|respect|referenced) to\b|\bto (?=true|magnetic)")


def words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).lower())


def unit_of_text(text: str) -> str | None:
    text = _UNIT_KEY.sub("", text.strip(" ()[]{}.#").lower()).strip(" '\"")
    return "deg" if _DEGREES.match(text) else _UNITS.get(text)


def known_unit(column: Column) -> str | None:
    """From the column's units row, attribute or name."""
    last_word = words(BRACKETED.sub(" ", column.name))[1:][-1:]
    stated = [column.unit, *BRACKETED.findall(column.name), *last_word]
    return next(filter(None, map(unit_of_text, stated)), None)


def measure(text: str) -> tuple[float | None, str | None]:
    """A cell's `number`, and the unit that follows it, as in `1.8 m`."""
    if (value := number(text)) is not None:
        return value, None
    parts = _WITH_UNIT.fullmatch(text.strip(" \t\xa0'\""))
    if parts and (unit := unit_of_text(parts[2])):
        return number(parts[1]), unit
    return None, None


def convention(column: Column) -> Convention | None:
    """What the column says of its direction, if it says anything."""
    text = " ".join(words(" ".join([column.name, column.unit, *column.meaning])))
    said = set(_REFERENCE.sub(" ", text).split())
    is_our_own = words(column.name) == ["heading", "deg"]
    if is_our_own or said & {"cartesian", "anticlockwise", "counterclockwise", "ccw"}:
        return "heading"
    if said & _TOWARDS:
        return None if "coming" in said else "to"
    return "from" if said & (_NAUTICAL | _NAUTICAL_NAMES) else None
