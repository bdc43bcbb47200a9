"""Capytaine and its Green function. The package imports Capytaine only through this module."""

import logging
import os
import tempfile
import zipfile
import zlib
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from wecfarm_common.runtime.quiet import logging_preserved
from wecfarm_common.values import Reals

with logging_preserved():
    import capytaine

__all__ = ["capytaine", "green_function"]

_log = logging.getLogger(__name__)

# Capytaine's default 372 levels put the damping of a deep hull in short waves 1% out.
_TABLE = {"tabulation_nz": 800, "tabulation_nb_integration_points": 401}


class _GreenFunction(capytaine.Delhommeau):  # type: ignore[misc]
    def find_best_exponential_decomposition(self, kh: float, *, method: object = None) -> Reals:
        return _seabed_images(kh)


@lru_cache(maxsize=1024)
def _seabed_images(kh: float) -> Reals:
    """Rates and amplitudes [2, term] of exponentials that fit the finite-depth kernel's remainder.

    Capytaine's own fit draws random sample points, refuses kh < 0.1, and can leave added mass 1%
    out. Least squares on fixed, log-spaced rates is repeatable and holds for every kh.
    """
    tanh = np.tanh(kh)
    nu_h = kh * tanh
    x = np.geomspace(min(kh, 1) / 30, 300, 500)
    x = x[np.abs(x - kh) > 1e-3 * kh]  # the two terms below cancel at the pole
    kernel = 2 * (x + nu_h) / (x - nu_h - (x + nu_h) * np.exp(-2 * x))
    pole = (1 + tanh) ** 2 / (1 - tanh**2 + tanh / kh) / (x - kh)
    slowest, fastest = 0.02, 8 / min(kh, 1)
    rates = -np.geomspace(slowest, fastest, int(2 * np.log(fastest / slowest)) + 1)
    weight = np.sqrt(x / (1 + (x / 5) ** 2))
    basis = weight[:, None] * np.exp(np.outer(x, rates))
    return np.stack([rates, np.linalg.lstsq(basis, weight * (kernel - pole - 2))[0]])


@cache
def green_function() -> "capytaine.Delhommeau":
    """Delhommeau's Green function. One process tabulates it, and any others wait and read."""
    home = Path(os.environ.get("CAPYTAINE_CACHE_DIR") or user_cache_path("capytaine"))
    folder = home / "-".join(map(str, ["wecfarm", capytaine.__version__, *_TABLE.values()]))
    try:
        if not any(folder.glob("*.npz")):
            _tabulate(folder)
        try:
            return _GreenFunction(tabulation_cache_dir=folder, **_TABLE)
        except (zipfile.BadZipFile, zlib.error):
            for table in folder.glob("*.npz"):
                table.unlink(missing_ok=True)
            return green_function()
    except OSError as error:
        _log.warning("Cannot keep the Green function's table in %s (%s).", folder, error)
        return _GreenFunction(tabulation_cache_dir=None, **_TABLE)


def _tabulate(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"), tempfile.TemporaryDirectory(dir=folder) as scratch:
        if any(folder.glob("*.npz")):
            return
        _log.warning("Tabulating the Green function in %s. It takes about 20 s, once.", folder)
        _GreenFunction(tabulation_cache_dir=scratch, **_TABLE)
        for table in Path(scratch).glob("*.npz"):  # moved, so that no one reads half a table
            table.replace(folder / table.name)
