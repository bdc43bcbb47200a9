"""Choosing one station or one point among the rows of several."""

import numpy as np
from numpy.typing import NDArray

from wecfarm._climate.options import question, setting
from wecfarm._climate.table import Cells, distinct
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_EARTH_RADIUS_KM = 6371.0
_MOORING_KM = 5.0  # a buoy wanders about this far, and stays one site
_FURTHEST_KM = 150.0

Flags = NDArray[np.bool_]


def distance_km(latitude: Reals, longitude: Reals, point: tuple[float, ...]) -> Reals:
    north, east = np.radians(latitude - point[0]), np.radians(longitude - point[1])
    cosines = np.cos(np.radians(latitude)) * np.cos(np.radians(point[0]))
    haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def nearest(latitude: Reals, longitude: Reals, point: tuple[float, ...]) -> int:
    distance = distance_km(latitude, longitude, point)
    index = int(distance.argmin())
    if distance[index] > _FURTHEST_KM:
        raise InputError(
            f"the nearest waves to {point[0]:g}, {point[1]:g} are {distance[index]:,.0f} km away, "
            f"at {latitude[index]:g}, {longitude[index]:g}; a point is latitude, then longitude"
        )
    return index


def at_station(stations: Cells, wanted: str | None) -> tuple[Flags, list[str]]:
    """Which rows to keep, and what to say of that."""
    texts, codes = distinct(stations)
    names = [text.strip().removesuffix(".0") for text in texts]
    listed = sorted({name.lower(): name for name in names if name}.values())
    known = ", ".join(listed[:12]) + (", ..." if len(listed) > 12 else "")
    if wanted is None and len(listed) > 1:
        raise question(f"there are {len(listed)} stations ({known})", "station", "NAME or all")
    if wanted is None or wanted.lower() == "all":
        return np.ones(len(codes), bool), [f"Pooled the stations {known}."] * (len(listed) > 1)
    chosen = np.array([name.lower() == wanted.lower() for name in names])
    if not chosen.any():
        raise InputError(f"no station is called {wanted!r}; the files name {known or 'none'}")
    return chosen[codes], [f"Took the station {wanted}."]


def at_point(
    latitude: Reals, longitude: Reals, wanted: tuple[float, ...] | str | None
) -> tuple[Flags, list[str]]:
    """Rows with no position are kept."""
    placed, every = (
        (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360),
        np.ones(len(latitude), bool),
    )
    if not placed.any():
        if isinstance(wanted, tuple):
            raise InputError("a point was given, but the files hold no latitude and longitude")
        return every, []
    north, east = latitude[placed], longitude[placed]
    if isinstance(wanted, tuple):
        index = nearest(north, east, wanted)
        found = (float(north[index]), float(east[index]))
        away = distance_km(north[index, None], east[index, None], wanted).item()
        note = f"Took the point {found[0]:g}, {found[1]:g}, which is {away:.1f} km from that given."
        spread = distance_km(latitude, longitude, found)
        # On a grid every place recurs; a moored buoy's positions hardly do.
        is_grid = (spread == 0).sum() > 10 and len(np.unique(spread[placed])) < 0.1 * placed.sum()
        return ~placed | (spread <= (0 if is_grid else _MOORING_KM)), [note]
    spread = distance_km(north, east, (float(np.median(north)), float(np.median(east))))
    if np.quantile(spread, 0.99) <= _MOORING_KM:
        return every, []
    if wanted is None:
        area = f"from {north.min():g}, {east.min():g} to {north.max():g}, {east.max():g}"
        raise InputError(
            f"there are several places ({area}); give {setting('point', 'LAT,LON or all')}"
        )
    return every, ["Pooled all the places."]
