"""Made-up spectra whose heights, periods and directions are known, as providers would save them."""

import numpy as np
import xarray as xr

FREQUENCY_HZ = np.arange(3, 41) / 100
COUNT, SPREADING_S = 12, 4
HS_M = np.linspace(1, 4, COUNT)
PEAK_HZ = FREQUENCY_HZ[np.arange(COUNT) % 5 + 6]
FROM_DEG = (330 + 10 * np.arange(COUNT)) % 360
SEAS = np.column_stack([HS_M, 1 / PEAK_HZ, FROM_DEG])
HOURS = ("time", np.arange(COUNT), {"units": "hours since 2019-02-06"})


def density(frequency_hz=FREQUENCY_HZ, peak_hz=PEAK_HZ):
    """Gaussian spectra [record, frequency], whose variance is Hs^2 / 16."""
    bell = np.exp(-0.5 * ((frequency_hz - peak_hz[:, None]) / 0.015) ** 2)
    return HS_M[:, None] ** 2 / 16 * bell / (0.015 * np.sqrt(2 * np.pi))


def directional(frequency_hz, from_deg, peak_hz=PEAK_HZ):
    """[record, frequency, direction] in m^2/Hz/rad, spread as cos^(2s) of half the angle."""
    spread = np.cos(np.radians(from_deg - FROM_DEG[:, None]) / 2) ** (2 * SPREADING_S)
    spread /= 2 * np.pi * spread.mean(axis=1, keepdims=True)
    return density(frequency_hz, peak_hz)[:, :, None] * spread[:, None, :]


def in_every_band(values):
    return np.broadcast_to(np.reshape(values, (-1, 1)), (COUNT, len(FREQUENCY_HZ))).copy()


def historical(values, head="#YY  MM DD hh mm", year=2019, frequency_hz=FREQUENCY_HZ):
    minute = " 40" * head.endswith("mm")
    lines = [head + "".join(f" {f:.4f}".replace(" 0.", "  .") for f in frequency_hz)]
    lines += [
        f"{year} 02 06 {hour:02d}{minute}" + "".join(f" {value:.5f}" for value in row)
        for hour, row in enumerate(values)
    ]
    return "\n".join(lines) + "\n"


def realtime(values, quantity="spec"):
    first = {"spec": ("Sep_Freq  < ", "9.999 ")}.get(quantity, ("", ""))
    lines = [
        f"2019 02 06 {hour:02d} 40 {first[1]}"
        + " ".join(f"{value:.5f} ({f:.3f})" for value, f in zip(row, FREQUENCY_HZ, strict=True))
        for hour, row in enumerate(values)
    ]
    head = f"#YY  MM DD hh mm {first[0]}{quantity}_1 (freq_1) {quantity}_2 (freq_2) ... >"
    return "\n".join([head, *reversed(lines)]) + "\n"


def ndbc_netcdf():
    bands = {
        "spectral_wave_density": density(),
        "mean_wave_dir": in_every_band(FROM_DEG),
        "wave_spectrum_r1": in_every_band(0.8),
    }
    axes = ("time", "frequency", "latitude", "longitude")
    return xr.Dataset(
        {name: (axes, values[..., None, None]) for name, values in bands.items()},
        {"time": HOURS, "frequency": FREQUENCY_HZ, "latitude": [28.9], "longitude": [-78.5]},
    )


def ww3_netcdf():
    """Two stations, of which the second has half the height."""
    to_deg = (90 - 15 * np.arange(24.0)) % 360
    efth = directional(FREQUENCY_HZ, to_deg + 180)[:, None] * np.array([1, 0.25])[:, None, None]
    places = {"latitude": [20, 21], "longitude": [92, 92]}
    return xr.Dataset(
        {
            "efth": (("time", "station", "frequency", "direction"), efth),
            "station_name": ("station", ["north", "south"]),
            **{name: (("time", "station"), [at] * COUNT) for name, at in places.items()},
        },
        {"time": HOURS, "station": [1, 2], "frequency": FREQUENCY_HZ, "direction": to_deg},
    )
