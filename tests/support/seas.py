"""Made-up wave records, and the real ones where they are at hand."""

import numpy as np
import pytest

from support.cases import ROOT

HEAD = ["Time", "Hs (m)", "Tp (s)", "Wave direction (deg from)"]


def real_file(name):
    path = ROOT.parent / "shared" / "climate" / name
    if not path.exists():
        pytest.skip("the providers' files are not here")
    return path


def seas(count=60, seed=0):
    """[record, (Hs, Tp, direction from)], in which higher waves are longer."""
    rng = np.random.default_rng(seed)
    hs = rng.lognormal(0.6, 0.4, count)
    tp = 3 + 4 * np.sqrt(hs) + rng.gamma(2, 1.2, count)
    return np.column_stack([hs, tp, rng.normal(300, 35, count) % 360]).round(2)


def rows(values, head=HEAD):
    """A header, then the values at times that are spread over a year."""
    hours = np.linspace(0, 8759, len(values)).astype("timedelta64[h]")
    times = np.datetime64("2021-01-01T00:00") + hours
    return [head, *([str(t), *map(str, row)] for t, row in zip(times, values, strict=True))]


def text(cells, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in cells)


def table_of(records):
    return np.column_stack([records.hs_m, records.tp_s, records.from_deg])
