"""One table, saved in the ways that people save it."""

import io
import sys

import numpy as np
import pytest

from chancehull import InputError, read_table

HEADER = "name,longitude,latitude,population\n"
BODY = "Orléans,1.904,47.903,116344\nBrest,-4.48628,48.39029,1234\nTours,0.70398,47.39484,850\n"
CLEAN = HEADER + BODY
POINTS = [[1.904, 47.903], [-4.48628, 48.39029], [0.70398, 47.39484]]
WEIGHTS = [116344, 1234, 850]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode("cp1252") + "Source: INSÉE ✓".encode(),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "pipes": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "spaces and quotes": "\n".join(", ".join(f'"{c}"' for c in line.split(",")) for line in CLEAN.splitlines()),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,,\n",
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("116344", "116.344").replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("116344", "116\u202f344").replace("1234", "1 234"),
    "thousands commas": CLEAN.replace("116344", '"116,344"').replace("1234", '"1,234"'),
    "thousands apostrophes": CLEAN.replace("116344", "116'344"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "compass letters": CLEAN.replace("-4.48628", "4.48628° W").replace("48.39029", "48.39029N"),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Towns by longitude, latitude and population, 2020\n\n" + CLEAN,
    "two-row header": ",Position,,Census\n" + CLEAN,
    "units": HEADER + ",deg,deg,people\n" + BODY,
    "numbered columns": HEADER + "1,2,3,4\n" + BODY,
    "blank rows and headings": CLEAN.replace("Brest", "\n \nBrittany,,,\nBrest"),
    "repeated header": CLEAN.replace("Brest", HEADER + "Brest"),
    "footnotes": CLEAN + '\nSource: census, 2020\n"1) A note\non two lines"\n',
    "total": CLEAN + "Total,,,118428\n",
    "stale total": CLEAN + "Grand total,,,100000\n",
    "total of every column": CLEAN + "Total,-1.8783,143.68813,118428\n",
    "total on top": HEADER + "France total,2,46,118428\n" + BODY,
    "total without a label": CLEAN + ",,,118428\n",
    "country among its towns": CLEAN + "France,2,46,118428\n",
    "subtotals": CLEAN.replace("Tours", "Subtotal,0,48,117578\nTours") + "Subtotal,0.70398,47.39484,850\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    table = read(content)
    assert table.scenarios.points.tolist() == POINTS
    assert table.scenarios.weights.tolist() == WEIGHTS
    assert table.names == ["Orléans", "Brest", "Tours"]
    assert table.lonlat


REFUSED = [
    (CLEAN.replace("1.904", "NaN"), r"row 2, column 'longitude' \(Orléans\) has 'NaN'.*--skip-missing"),
    (CLEAN.replace("-4.48628,48.39029", ","), r"row 3, column 'longitude' \(Brest\) is empty"),
    (CLEAN.replace("850", ""), "row 4, column 'population'.* is empty"),
    (CLEAN.replace("850", "-850"), "row 4, column 'population' .* has '-850', but a weight cannot be negative.*--skip"),
    (CLEAN.replace("48.39029", "122"), "row 3, column 'latitude' has '122', but a latitude"),
    (CLEAN.replace("48.39029", "48.39 E"), "row 3, column 'latitude'"),
    (CLEAN.replace("1234", "1,234"), "row 3 has 5 cells but the header has 4"),
    (CLEAN.replace("Brest", '"Brest'), "row 3 has a quotation mark that is not closed"),
    (CLEAN + "Lyon;4.8;45.7;500\n", "row 5 has all its values in one cell"),
    (CLEAN + "Suma de Arriba,,,20\n", "row 5, column 'longitude'"),
    (CLEAN.replace("116344", "116.344").replace("1234", "1.234"), "row 2.*'116.344'.*--decimal comma"),
    ("x;y\n1.234;2\n5;6\n", "row 2, column 'x' has '1.234'.*--decimal"),
    ("x;y\n1.5;2\n5,5;6\n", "row 2, column 'x' has '1.5' but row 3, column 'x' has '5,5'"),
    ("x,y,weight\n1,2,0\n3,4,0\n", "all zero"),
    ("x,y\n1,2\n1e99,4\n", "row 3, column 'x' has '1e99'"),
    ("name,x,y\na,1,2\nb,,\nc,3,4\n", "row 3, column 'x'"),
    ("lon,lat,pop_2010,pop_2020\n1,2,3,4\n", "'pop_2010', 'pop_2020' could each be the weight.*--weight"),
    ("a,b,c,d\n1,2,3,4\n", "--columns; the columns are 'a', 'b', 'c', 'd'"),
    (CLEAN.replace("Orléans", "Москва").encode("cp1251"), "line 2 .*--encoding"),
    (CLEAN.replace("Orléans", "稜荻表ジガ").encode("cp932"), "line 2 .*--encoding"),
    (HEADER, "no row has numbers"),
    (b"", "empty"),
    (b"7z\xbc\xaf\0", "compressed"),
    (bytes(range(256)), "not text"),
    ("<html><body>Sign in</body></html>", "web page"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message[:30] for _, message in REFUSED])
def test_a_fault_is_named_with_its_row(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_flags_settle_what_is_ambiguous(read):
    assert read("x;y\n1.234;2\n", decimal=",").scenarios.points.tolist() == [[1234, 2]]
    assert read("x;y\n1.234;2\n", decimal=".").scenarios.points.tolist() == [[1.234, 2]]
    assert read(CLEAN.replace("1234", "1.234"), decimal=",").scenarios.weights.tolist() == WEIGHTS
    assert read(CLEAN.replace("Orléans", "Москва").encode("cp1251"), encoding="cp1251").name(0) == "Москва"
    assert read(CLEAN.replace(",", ":"), separator=":").scenarios.points.tolist() == POINTS


def test_skipped_rows_are_reported_with_their_weight(read):
    table = read(CLEAN + "Lyon,,,500\nNice,7.2,43.7,?\nSea,,,0\nTotal,,,118928\n", skip_missing=True)
    assert (table.rows.tolist(), table.skipped.tolist(), table.skipped_weight) == ([2, 3, 4], [5, 6, 7], 500)
    assert table.notes == ("left out 1 row of totals: 8",)


def test_a_row_of_no_weight_needs_no_coordinates(read):
    assert read(CLEAN + "Sea,,,0\n").skipped.tolist() == [5]


def test_places_that_only_look_like_totals_are_counted(read):
    stations = read("name,x,y,weight\nTotal,1,1,5\nEsso,2,5,7\nTotal,3,2,9\nTotal Nord,4,4,2\n")
    assert stations.scenarios.weights.tolist() == [5, 7, 9, 2]
    halves = read("x,y,probability\n0,1,0.5\n1,1,0.25\n2,5,0.125\n3,3,0.125\n")
    assert len(halves.scenarios) == 4
    assert "row 2 weighs as much as all the others" in halves.notes[0]


def test_a_subtotal_is_found_deep_in_a_long_table(read):
    group = "".join(f"p,{row},1,3\n" for row in range(50_001))
    table = read(f"name,x,y,weight\n{group}Subtotal,0,0,150003\n{group}")
    assert table.scenarios.weights.sum() == 300_006


@pytest.mark.parametrize(
    ("header", "columns", "weight", "lonlat"),
    [
        ("LAT,LNG,Pop", ("LNG", "LAT"), "Pop", True),
        ("Breitengrad,Längengrad,Einwohner", ("Längengrad", "Breitengrad"), "Einwohner", True),
        ("LATITUD_ETRS89,LONGITUD_ETRS89,POP2000", ("LONGITUD_ETRS89", "LATITUD_ETRS89"), "POP2000", True),
        ("decimalLatitude,decimalLongitude,pop density", ("decimalLongitude", "decimalLatitude"), None, True),
        ("Y,X,probability", ("X", "Y"), "probability", False),
        ("x,y,z", ("x", "y", "z"), None, False),
        (",solar,wind", ("solar", "wind"), None, False),
    ],
)
def test_columns_are_recognised_by_name(read, header, columns, weight, lonlat):
    table = read(f"{header}\n1.5,2.5,3\n4.5,5.5,6\n")
    assert (table.columns, table.weight, table.lonlat) == (columns, weight, lonlat)


def test_columns_by_position_with_and_without_a_header(read):
    for content, first in ((BODY, 1), ("Towns\n\ntown,east-west,north-south,2020\n" + BODY, 4)):
        table = read(content, columns=[2, "3"], weight=4, lonlat=True)
        assert (table.scenarios.points.tolist(), table.scenarios.weights.tolist()) == (POINTS, WEIGHTS)
        assert table.rows[0] == first


def test_a_faulty_first_row_is_not_taken_for_a_header(read):
    with pytest.raises(InputError, match="row 1, column 2"):
        read("Lyon,n/a,n/a,500\n" + BODY, columns=[2, 3], weight=4)


def test_choices_override_recognition(read):
    table = read(CLEAN, weight=False, lonlat=False)
    assert (table.weight, table.lonlat, table.scenarios.weights.tolist()) == (None, False, [1, 1, 1])
    with pytest.raises(InputError, match="no column 'people' for --weight; the columns are 'name'"):
        read(CLEAN, weight="people")
    with pytest.raises(InputError, match="longitude comes first"):
        read(CLEAN, columns=["latitude", "longitude"])
    with pytest.raises(InputError, match="chosen twice"):
        read(CLEAN, columns=[2, 3], weight=3)


def test_paths_standard_input_and_text_streams(tmp_path, monkeypatch):
    (tmp_path / "towns").write_text(CLEAN, encoding="utf-8")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    for source in (tmp_path / "towns", "-", io.StringIO(CLEAN)):
        assert read_table(source).scenarios.points.tolist() == POINTS
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_table(tmp_path / "absent.csv")


def test_names_cannot_drive_a_terminal(read):
    assert read('name,x,y\n"\x1b[31mRed\x1b[0m\x07\nHill",1,2\n').names == ["Red Hill"]


def test_a_swapped_reference_is_noticed(read):
    table = read(CLEAN)
    assert [table.looks_swapped(point) for point in np.array([[48.9, 2.3], [2.3, 48.9], [-74, 40.7]])] == [1, 0, 0]
