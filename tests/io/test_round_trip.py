"""Whatever a carried column holds, every output format gives it back: as itself, or failing a type, as its text."""

import datetime as dt
import io
import json
import random
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import chancehull as ch
from chancehull.io.companions import sheet_of
from chancehull.io.text import as_text

FORMATS = ["csv", "xlsx", "parquet", "geojson", "gpkg"]
CELLS = [
    *(None, True, 0, 5, -7, 2**53 + 1, 10**25, 0.1 + 0.2, 1e-300, Decimal("1.25"), Decimal("0.12345678901234567891")),
    *("007", "1.50", "_x0041_", "_x005F_", "a\r\nb\x07", '"Île", 東京', "<b>&amp;", "TRUE", "#N/A", "x ", b"\0\xff"),
    *(dt.date(2020, 2, 29), dt.date(1850, 1, 1), dt.datetime(2020, 1, 2, 3, 4, 5), dt.datetime(2020, 1, 2, 3, 4, 5, 6)),
    *(dt.datetime(2020, 1, 2, 3, tzinfo=dt.UTC), dt.time(12, 30), dt.timedelta(hours=30), dt.timedelta(seconds=-1)),
    *({}, [], {"a": 1}, {"b": {}}, [1, "a"], [1, 2], [dt.date(2020, 1, 1)]),
]
STAMPS = pa.array([1, None, 3], pa.timestamp("ns"))
ARRAYS = {
    "view": pa.array(["a", None, "c" * 20], pa.string_view()),
    "binary view": pa.array([b"a", None, b"c"], pa.binary_view()),
    "stamps": pa.ListArray.from_arrays([0, 2, 2, 3], STAMPS),
    "struct": pa.StructArray.from_arrays([STAMPS, pa.array(["a", "b", None], pa.string_view())], ["at", "what"]),
    "map": pa.MapArray.from_arrays([0, 1, 1, 3], ["a", "b", "c"], STAMPS),
    "far": pa.array([2**62, None, 0], pa.timestamp("ms")),
    "zoned": pa.array([0, None, 10**6], pa.timestamp("ms", "Europe/Paris")),
    "duration": pa.array([1, None, 3 * 10**9], pa.duration("ns")),
    "time": pa.array([1, None, 3], pa.time64("ns")),
    "half": pa.array(np.array([1.5, 2, 3], np.float16)),
    "unsigned": pa.array([2**64 - 1, None, 0], pa.uint64()),
    "decimal": pa.array([Decimal("1.10"), None, Decimal(3)]),
    "coded": pa.array(["a", None, "a"]).dictionary_encode(),
    "nothing": pa.nulls(3),
}


def written(source, path):
    table = ch.read_table(source, weight=False, skip_missing=True)
    problem = ch.SphereProjection(table.scenarios, [1, 1], 1000, 0)
    ch.write_result(path, problem, problem.solve(), table)
    return table, ch.read_table(path, weight=False, skip_missing=True)


def column(table, label):
    sheet = sheet_of(table)
    return sheet.grid.cells(sheet.head.labels.index(label), sheet.rows)


def same(before, after):
    if isinstance(after, str):
        guarded = after.startswith("'-") and after[1:] == as_text(before)  # as CSV keeps a formula from running
        return guarded or after == as_text(before) or (isinstance(before, bool) and after == str(before).upper())
    if isinstance(before, Decimal):
        return Decimal(str(after)) == before
    return as_text(before) == as_text(after) or (type(before) is type(after) and before == after)


@pytest.mark.parametrize("suffix", FORMATS)
def test_cells_of_any_type_in_any_mixture(tmp_path, suffix):
    chance = random.Random(4)
    mixtures = [[cell, cell, None] for cell in CELLS] + [chance.choices(CELLS, k=3) for _ in range(300)]
    mixtures += [[dt.date(2020, 1, 1), 5, 7], [dt.date(2020, 1, 1), dt.datetime(2020, 1, 1, 12), None]]
    columns = {f"c{index}": pd.Series(cells, dtype=object) for index, cells in enumerate(mixtures)}
    _, again = written(pd.DataFrame({"lon": [1, 2, 3], "lat": [1, 2, 3], **columns}), tmp_path / f"out.{suffix}")
    for label, cells in zip(columns, mixtures, strict=True):
        found = column(again, label)
        assert all(map(same, cells, found)), (cells, found)


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_arrow_type_is_carried(tmp_path, suffix):
    stream = io.BytesIO()
    pq.write_table(pa.table({"lon": [1, None, 3], "lat": [1, 2, 3], **ARRAYS}), stream)
    table, again = written(io.BytesIO(stream.getvalue()), tmp_path / f"out.{suffix}")
    for label in ARRAYS:
        assert all(map(same, column(table, label), column(again, label))), label
    assert column(table, "duration") == ["1 ns", "3000000000 ns"]
    if suffix == "parquet":
        for label in ARRAYS:
            assert pq.read_table(tmp_path / "out.parquet")[label].equals(pq.read_table(stream)[label]), label


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "content",
    [
        "Latitude (°N),Longitude (°W)\n1.5,2.5\n",
        "lat,min,NS,lon,min,EW\n1,30,N,2,30,W\n",
        'id,lonlat\n1,"-2.5, 1.5"\n',
        "lat,lon\n1 30 00,-2 30 00\n",
        json.dumps(
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": [-2.5, 1.5]}, "properties": {"a": {}}}
        ),
    ],
    ids=["label", "parts", "pair", "spaces", "geojson"],
)
def test_any_spelling_of_a_position_reads_back(tmp_path, content, suffix):
    _, again = written(io.StringIO(content), tmp_path / f"out.{suffix}")
    assert again.scenarios.points.tolist() == [[-2.5, 1.5]]
