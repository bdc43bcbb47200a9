import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.seas import HEAD, rows, seas, table_of, text
from wecfarm import InputError

SEAS = seas()


@settings(max_examples=80)
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(["", "Bouée n° 3\n\n", "# Significant wave height, 2021\n"]),
    order=st.permutations(range(4)),
    quoted=st.booleans(),
    blank=st.integers(1, 60),
)
def test_a_table_reads_the_same_however_it_was_saved(
    read, marks, encoding, newline, case, title, order, quoted, blank
):
    form = '"{}"' if quoted else "{}"
    cells = [[form.format(row[i].replace(".", marks[1])) for i in order] for row in rows(SEAS)]
    cells.insert(blank, [""] * 4)
    content = case(title + text(cells, marks[0])).replace("\n", newline).encode(encoding)
    assert table_of(read(content)) == pytest.approx(SEAS)


@settings(max_examples=80)
@given(at=st.integers(0, 2000), junk=st.binary(max_size=12), cut=st.integers(0, 60))
def test_damage_gives_a_message_or_spoils_only_the_rows_it_touches(read, at, junk, cut):
    content = text(rows(SEAS)).encode()
    try:
        found = table_of(read(content[:at] + junk + content[at + cut :]))
    except InputError:
        return
    assert sum(np.isclose(SEAS, row).all(axis=1).any() for row in found) >= len(SEAS) - 4


@pytest.mark.parametrize(
    "head",
    [
        "YY MM DD hh WD WSPD WVHT DPD APD MWD",
        "YYYY MM DD hh WD WSPD WVHT DPD APD MWD",
        "#YY MM DD hh WDIR WSPD WVHT DPD APD MWD\n#yr mo dy hr degT m/s m sec sec degT",
    ],
)
def test_missing_markers_belong_to_a_column(read, head):
    waves = [
        "2.00 9.00 6 99",
        "99.00 99.00 99 999",
        "0.00 8.00 6 10",
        "1.0 8.0 6 511",
        "MM MM MM MM",
    ]
    records = read(head + "\n" + "".join(f"97 01 01 0{h} 200 5 {w}\n" for h, w in enumerate(waves)))
    assert table_of(records).tolist() == [[2, 9, 99]]
    assert records.dropped == {"no height": 2, "zero height": 1, "direction above 360": 1}


@pytest.mark.parametrize(
    ("head", "options", "stored"),
    [
        (["Hm0 [cm]", "Tp", "MWD"], {}, lambda h, t, d: (100 * h, t, d)),
        (["Sig. wave height (ft)", "Peak period", "Dp"], {}, lambda h, t, d: (h / 0.3048, t, d)),
        (["hs", "fp (Hz)", "dp (rad)"], {}, lambda h, t, d: (h, 1 / t, np.radians(d))),
        (["hs", "tp", "wave direction going to"], {}, lambda h, t, d: (h, t, (d + 180) % 360)),
        (["hs", "tp", "dir"], {"convention": "heading"}, lambda h, t, d: (h, t, (270 - d) % 360)),
        (["hs", "Te", "mwd"], {"period_kind": "energy"}, lambda h, t, d: (h, 0.857 * t, d)),
        (
            ["a", "b", "c"],
            {"hs_column": "a", "period_column": "b", "direction_column": "c"},
            lambda *same: same,
        ),
    ],
)
def test_units_and_conventions_are_converted(read, head, options, stored):
    records = read(text(rows(np.column_stack(stored(*SEAS.T)), ["time", *head])), **options)
    assert table_of(records) == pytest.approx(SEAS)
    assert all(any(name in note for note in records.notes) for name in head)


@pytest.mark.parametrize(
    ("head", "option"),
    [
        (["hs", "energy period", "mwd"], "--period-kind"),
        (["hs", "Tm02", "mwd"], "--period-kind"),
        (["hs", "tp", "wind direction"], "--from-deg"),
        (["hs (kg)", "tp", "mwd"], "--hs-unit"),
        (["a", "b", "c"], "--hs-column"),
    ],
)
def test_what_a_file_does_not_say_is_asked(read, head, option):
    with pytest.raises(InputError, match=rf"waves.csv: .*{option}"):
        read(text(rows(SEAS, ["time", *head])))


@pytest.mark.parametrize("spoilt", [1, 2, 30])
def test_an_unreadable_height_is_counted_wherever_it_stands(read, spoilt):
    cells = [list(row) for row in rows(SEAS)]
    cells[spoilt][1] = "about 2"
    records = read(text(cells))
    assert (len(records), sum(records.dropped.values())) == (len(SEAS) - 1, 1)


def test_an_unstated_convention_is_warned_of(read):
    assert read(text(rows(SEAS))).warnings == ()
    assert "--convention" in read(text(rows(SEAS, [*HEAD[:3], "wave direction"]))).warnings[0]


def test_several_stations_need_a_choice(read):
    names = ["station", *["M2", "M3"] * 30]
    content = text([[name, *row] for name, row in zip(names, rows(SEAS), strict=True)])
    with pytest.raises(InputError, match=r"2 stations \(M2, M3\)"):
        read(content)
    assert table_of(read(content, station="m3")) == pytest.approx(SEAS[1::2])


def test_uneven_seasons_are_warned_of_and_can_be_weighted(read):
    year = rows(seas(730))
    content = text(year + year[300:480] * 3)
    assert "unevenly" in read(content).warnings[0]
    weights = read(content, balance_seasons=True).weights
    assert weights[:62].sum() == pytest.approx(31 / 365.25, rel=0.02)


@pytest.mark.parametrize("turned", [False, True])
def test_a_scatter_table_counts_each_cell_at_its_centre(read, turned):
    cells = [
        ["Hs/Tp", "4-6", "6-8", "8-10"],
        ["0-1", "1", "2", "0"],
        ["1-2", "0", "4", "1"],
        ["2-3", "0", "0", "2"],
    ]
    records = read(text(zip(*cells, strict=True) if turned else cells), from_deg=270)
    assert (len(records), records.mean_hs_m, records.mean_tp_s) == pytest.approx((5, 1.4, 7.4))
