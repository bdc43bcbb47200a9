"""What providers call things: one vocabulary of column names and units, for every kind of file."""

import re
import unicodedata
from dataclasses import dataclass

from wecfarm._climate.options import Convention
from wecfarm._climate.table import Column

_CF = "seasurfacewave"
_MOMENT = f"{_CF}meanperiodfromvariancespectraldensity"
# Whole names, without case, punctuation or unit. Where a file has several, the earliest wins.
_NAMES = {
    "hs": f"wvht hm0 hmo vhm0 hs {_CF}significantheight hsig hsign swh vghs htsgw htsgwsfc thgt "
    "significantheightofcombinedwindwavesandswell vavh h13 h13d hsm sigwaveheight",
    "peak": f"tp dpd pp1d vtpk {_CF}periodatvariancespectraldensitymaximum tpeak tps rtp tpsmoo "
    "rtpeak pwp perpw perpwsfc tper dwp tpk tpic fp peakfrequency peakwavefrequency",
    "energy": f"te tm10 tmm10 t0m1 tm0m1 vtm10 {_MOMENT}inversefrequencymoment",
    "mean": f"tm01 t01 tm1 mp1 {_MOMENT}firstfrequencymoment",
    "zero_crossing": f"tz tm02 t02 tm2 mp2 vtm02 vtza {_MOMENT}secondfrequencymoment "
    f"{_CF}zeroupcrossingperiod",
    "some_mean": f"apd mwp tm ta tav tavg tavd tmean {_CF}meanperiod",
    "some_period": "period waveperiod per wvper t",
    "direction": f"dp thetap vped {_CF}fromdirectionatvariancespectraldensitymaximum pdir dirp dpk "
    f"pwd dirpw dirpwsfc pkdir dmdp mwd vmdr {_CF}fromdirection {_CF}todirection thetam mdir "
    "dirm dmean dm dmd wvdir tdir thq th0",
    "bare_direction": "dir direction theta heading direccion richtung",
    "weight": "probability prob occurrence occurrences frequencyofoccurrence weight counts",
    "station": "stationid station stationname stn buoy buoyid buoyname site siteid sitename "
    "platform platformid platformcode location",
    "latitude": "latitude lat navlat",
    "longitude": "longitude lon long lng navlon",
    "time": "time datetime date timestamp validtime timeindex dateheure datum fecha wavetime",
    "month": "month mo mon mm",
}
_RANKS = {
    name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}

# Failing that, words: a name needs one from each group, and none that makes it something else.
_WAVE, _HEIGHT = "wave waves wv houle vagues ola olas oleaje", "height ht hgt hauteur altura hohe"
_PERIOD, _PEAK = "period periode periodo per", "peak dominant pic pico"
_DIRECTION, _MEAN = (
    "direction dir direccion richtung heading",
    "mean average avg moyenne medio media",
)
_WORDS = (
    ("hs", ["hs hm0 hsig wvht"]),
    ("hs", [_HEIGHT, "significant sig significative significante significativa"]),
    ("hs", [_HEIGHT, _WAVE]),
    ("peak", ["tp dpd"]),
    ("peak", [_PERIOD, _PEAK]),
    ("energy", [_PERIOD, "energy"]),
    ("zero_crossing", [_PERIOD, "zero crossing upcrossing"]),
    ("some_mean", [_PERIOD, _MEAN]),
    ("some_period", [_PERIOD, _WAVE]),
    ("direction", [_DIRECTION, _PEAK]),
    ("direction", [_DIRECTION, f"{_WAVE} {_MEAN}"]),
    ("bare_direction", [_DIRECTION]),
    ("time", ["time date fecha datum"]),
)
_SOMETHING_ELSE = re.compile(
    r"wind\w*|swell\w*|sw\d?|ww|vent|viento|gust|current\w*|curr?|max\w*|min\w*|highest|spread\w*|"
    r"std|sd|dev\w*|sigma|err\w*|qc|flag|quality|s\d|p\d|part\w*|tide|crest|ship|vessel|"
    r"directional\w*|sampl\w*|record"
)
_NOT_THE_WHOLE_SEA = ("hs sea", "tp sea", "dir sea")

HS_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_UNITS = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], "m"),
    **dict.fromkeys(["cm", "centimeters", "centimetres"], "cm"),
    **dict.fromkeys(["mm", "millimeters", "millimetres"], "mm"),
    **dict.fromkeys(["ft", "feet", "foot"], "ft"),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "seg"], "s"),
    **dict.fromkeys(["hz", "1/s", "s-1"], "Hz"),
    **dict.fromkeys(["rad", "radian", "radians"], "rad"),
}
_DEGREES = re.compile(r"deg|grad|\xb0|\xba")
_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_NAUTICAL_NAMES = {"dp", "thetap", "thetam", "vped", "vmdr", "mwd", "dirpw", "dirpwsfc"}


@dataclass(frozen=True)
class Sense:
    """What a column holds. Among columns with one role, a lower rank is a surer match."""

    role: str
    rank: int


def words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).lower())


def sense(column: Column) -> Sense | None:
    """By its standard name, its own name, or its long name, whichever first says something."""
    standard, *described = column.meaning or ("",)
    if (
        standard
        and "swell" not in standard
        and "wind" not in standard
        and (found := _sense(standard))
    ):
        return found
    if standard.startswith("sea_surface") and not _sense(standard):
        return None
    return next(filter(None, map(_sense, (column.name, *described))), None)


def _sense(text: str) -> Sense | None:
    bare, every = words(_BRACKETED.sub(" ", text)), words(text)
    plain = bare[:-1] if len(bare) > 1 and (unit_of_text(bare[-1]) or bare[-1].isdigit()) else bare
    other = any(map(_SOMETHING_ELSE.fullmatch, every)) or " ".join(bare[:2]) in _NOT_THE_WHOLE_SEA
    qualified = any(map(_SOMETHING_ELSE.fullmatch, set(every) - set(bare)))
    for name in ("".join(bare), "".join(plain)):
        if name in _RANKS and not qualified:
            return Sense(*_RANKS[name])
    for rank, (role, groups) in enumerate(_WORDS, 100):
        if not other and all(set(group.split()) & set(every) for group in groups):
            return Sense(role, rank)
    return None


def unit_of_text(text: str) -> str | None:
    text = text.strip(" ()[]{}.#").lower()
    return "deg" if _DEGREES.match(text) else _UNITS.get(text)


def unit(column: Column) -> str | None:
    """From the column's units row, attribute or name. An unknown one is kept as it is."""
    inside = _BRACKETED.findall(column.name)
    stated = [column.unit, *inside, *words(_BRACKETED.sub(" ", column.name))[1:][-1:]]
    if known := next(filter(None, map(unit_of_text, stated)), None):
        return known
    short = [text for text in (column.unit, *inside) if re.fullmatch(r"[A-Za-z/]{2,8}", text)]
    return next((text for text in short if not _sense(text) and text.lower() != "from"), None)


def convention(column: Column) -> Convention | None:
    """What the column says of its direction, if it says anything."""
    said = set(words(" ".join([column.name, column.unit, *column.meaning])))
    if said & {"cartesian", "anticlockwise", "counterclockwise", "ccw"} or words(column.name) == [
        "heading",
        "deg",
    ]:
        return "heading"
    if said & {"to", "towards", "toward", "going", "oceanographic", "heading", "propagation"}:
        return None if said & {"coming"} else "to"
    nautical = {"from", "coming", "nautical", "meteorological", "true", "degt", "degn", "north"}
    return "from" if said & (nautical | _NAUTICAL_NAMES) else None


def is_wind(column: Column) -> bool:
    return bool({"wind", "wspd", "gust", "speed", "vent", "viento"} & set(words(column.name)))


def is_quality_flag(column: Column) -> bool:
    return bool({"qc", "flag", "quality"} & set(words(column.name)))
