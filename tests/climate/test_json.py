import json
from functools import partial

import numpy as np
import pytest

from support.seas import rows, seas, table_of
from wecfarm import InputError

SEAS = seas()
TIMES = [row[0] for row in rows(SEAS)[1:]]
NAMES = ["time", "hs", "tp", "mwd"]
ROWS = [[time, *values] for time, values in zip(TIMES, SEAS.tolist(), strict=True)]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
MILLISECONDS = np.array(TIMES, "M8[ms]").astype(int).tolist()


def open_meteo(latitude, values):
    names = ["wave_height", "wave_peak_period", "wave_direction"]
    return {
        "latitude": latitude,
        "longitude": -124,
        "hourly_units": {"time": "iso8601", **dict(zip(names, ["ft", "s", "°"], strict=True))},
        "hourly": {
            "time": TIMES,
            **dict(zip(names, (values / [0.3048, 1, 1]).T.tolist(), strict=True)),
        },
    }


SHAPES = {
    "records": RECORDS,
    "nested": {"meta": {"tags": [{"a": 1}]}, "data": {"spotterId": "S-1", "waves": RECORDS}},
    "lists": {name: [record[name] for record in RECORDS] for name in NAMES},
    "rows": [NAMES, *ROWS],
    "Open-Meteo": open_meteo(44, SEAS),
    "ERDDAP": {
        "table": {
            "columnNames": NAMES,
            "columnUnits": ["UTC", "cm", None, "degrees_true"],
            "rows": [[time, 100 * hs, tp, way] for time, hs, tp, way in ROWS],
        }
    },
    "pandas": {
        name: dict(zip(MILLISECONDS, values, strict=True))
        for name, values in zip(NAMES[1:], SEAS.T.tolist(), strict=True)
    },
    "pandas, split": {"columns": NAMES[1:], "index": MILLISECONDS, "data": SEAS.tolist()},
    "by time": {time: dict(zip(NAMES[1:], values, strict=True)) for time, *values in ROWS},
    "GeoJSON": {
        "features": [
            {"geometry": {"type": "Point", "coordinates": [-124, 44]}, "properties": record}
            for record in RECORDS
        ]
    },
    "values with units": [
        {"at": t, "wave": {"height": {"value": 100 * hs, "unit": "cm"}, "tp": tp, "direction": way}}
        for t, hs, tp, way in ROWS
    ],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_table_is_found_in_any_shape(read, shape):
    records = read(json.dumps(SHAPES[shape], indent=1), convention="from")
    assert table_of(records) == pytest.approx(SEAS)
    assert records.warnings == ()


def test_json_lines_count_what_is_missing_or_cut(read):
    lines = "\n".join(map(json.dumps, [{**RECORDS[0], "hs": None}, *RECORDS[1:]]))
    records = read(f"# exported in 2022\n{lines[:-9]}")
    assert table_of(records) == pytest.approx(SEAS[1:-1])
    assert records.dropped == {"no height": 1, "unreadable line": 1}


@pytest.mark.parametrize(
    ("document", "answers"),
    [
        ([open_meteo(44, SEAS), open_meteo(45, SEAS / 2)], {"point": [44, -124]}),
        ({"forecast": RECORDS[:20], "observed": RECORDS}, {"sheet": "observed"}),
        (
            [dict(zip(["when", *"abc"], row, strict=True)) for row in ROWS],
            {"hs_column": "a", "period_column": "b", "direction_column": "c"},
        ),
    ],
)
def test_what_json_does_not_say_is_asked(read, follow, document, answers):
    assert table_of(follow(partial(read, json.dumps(document)), **answers)) == pytest.approx(SEAS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(RECORDS)[:-40], "damaged or cut short"),
        ('{"data": {"waves": []}}', "no rows"),
        ("[" * 100_000, "nested too deeply"),
        ('{"hs": [1, 2, 3], "tp": [8, 9]}', "lists differ in length"),
    ],
    ids=["cut", "empty", "deep", "uneven"],
)
def test_json_that_holds_no_table_says_why(read, content, message):
    with pytest.raises(InputError, match=f"JSON.*{message}"):
        read(content)
