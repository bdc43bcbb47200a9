"""Whatever happens to a file, reading it gives records or an `InputError`."""

import gzip
import io
import json
import random
import re
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from support import spectra
from support.seas import HEAD, rows, seas, text
from wecfarm import InputError

SEAS = seas(14)
RECORDS = [dict(zip(HEAD, row, strict=True)) for row in rows(SEAS)[1:]]
TOKEN = re.compile(rb"[\w.]+|\W")
JUNK = b'|-1|0|1e999|nan|99999999999999999999|"|[]|{}|null|(|#|,|\n|\x00|\xff|hs|1 m'.split(b"|")


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [HEAD[1:], *SEAS.tolist()]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        packed.writestr(zipfile.ZipInfo("a.csv"), text(rows(SEAS)))
        packed.writestr(zipfile.ZipInfo("b.gz"), gzip.compress(text(rows(SEAS)).encode(), mtime=0))
    return file.getvalue()


def netcdf(dataset):
    return bytes(dataset.to_netcdf(engine="scipy"))


def other_columns():
    head = ["time", "hs", "tp", "mwd", "weights", "QC", "lat", "lon", "node"]
    return text(rows(np.column_stack([SEAS, np.ones((14, 5))]), head))


def spotter():
    bands = {"frequency": [0.1, 0.2, 0.3], "varianceDensity": [1, 2, 1], "direction": [1, 2, 3]}
    return json.dumps({"data": {"frequencyData": [bands | {"timestamp": "2020-01-01"}] * 3}})


FILES = {
    "delimited": other_columns,
    "spaced": lambda: "".join("".join(f"{c[:16]:>18}" for c in r) + "\n" for r in rows(SEAS)),
    "scatter": lambda: "Hs/Tp,4-6,6-8,>8\n<1,1,2,0\n1-2,0,4,1\n2-3,0,0,2\nSum,1,6,3\n",
    "unnamed scatter": lambda: ",5,7,9\n0.5,1,2,0\n1.5,0,4,1\n2.5,0,0,2\n",
    "JSON records": lambda: json.dumps({"id": 1, "data": RECORDS[:4]}, indent=0),
    "JSON lines": lambda: "\n".join(map(json.dumps, RECORDS)),
    "JSON rows": lambda: json.dumps({"columnNames": HEAD, "rows": rows(SEAS)[1:4]}, indent=0),
    "JSON lists": lambda: '{"units": {"hs": "m"}, "lat": 1,\n"hs": [1, 2],\n"tp": [8, 9]}',
    "JSON spectra": spotter,
    "NDBC spectra": lambda: spectra.historical(spectra.density()[:3]),
    "NDBC realtime spectra": lambda: spectra.realtime(spectra.density()[:3]),
    "NetCDF": lambda: netcdf(
        xr.Dataset(
            {"hs": ("time", SEAS[:12, 0]), "tp": ("time", SEAS[:12, 1])}, {"time": spectra.HOURS}
        )
    ),
    "NetCDF spectra": lambda: netcdf(spectra.ndbc_netcdf().isel(time=[0], frequency=[5, 6, 7])),
    "workbook": workbook,
    "archive": archive,
}


@cache
def content_of(kind):
    content = FILES[kind]()
    return content if isinstance(content, bytes) else content.encode()


def damaged(content, rng):
    at, lines, tokens = (
        rng.randrange(len(content) + 1),
        content.split(b"\n"),
        TOKEN.findall(content),
    )
    match rng.choice(["cut", "hole", "lines", "tokens", "junk", "byte"]):
        case "cut":
            return content[:at]
        case "hole":
            return content[:at] + content[at + rng.randrange(60) :]
        case "lines":
            return b"\n".join(rng.sample(lines, len(lines)))
        case "tokens":
            start = rng.randrange(len(tokens) + 1)
            tokens[start : start + 8] = rng.sample(part := tokens[start : start + 8], len(part))
        case "junk":
            start = rng.randrange(len(tokens) + 1)
            tokens[start : start + 1] = [rng.choice(JUNK)]
        case "byte":
            return content[:at] + rng.randbytes(1) + content[at + 1 :]
    return b"".join(tokens)


@pytest.mark.parametrize("kind", FILES)
def test_the_sound_file_is_read(read, kind):
    assert len(read(content_of(kind), from_deg=0, period_kind="peak", scatter_rows="hs")) > 0


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), blows=st.integers(1, 3), told=st.booleans())
def test_a_damaged_file_gives_records_or_a_message(read, kind, seed, blows, told):
    rng, content = random.Random(seed), content_of(kind)
    for _ in range(blows):
        content = damaged(content, rng)
    options = {"from_deg": 0, "period_kind": "peak", "scatter_rows": "hs"} if told else {}
    try:
        records = read(content, **options)
    except InputError:
        return
    assert ((records.hs_m > 0) & (records.hs_m < 30) & (records.tp_s > 0)).all()
    assert records.weights.sum() == pytest.approx(1)
