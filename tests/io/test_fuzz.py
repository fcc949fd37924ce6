"""Seeded fuzzing of the parsing. Set CHANCEHULL_FUZZ to 100 for a hundred times as many cases."""

import csv
import io
import json
import os
import random

import numpy as np
import pyarrow as pa
import pytest

from chancehull import InputError, read_table
from chancehull.io.formats import delimited
from chancehull.io.formats.arrow import ArrowGrid
from chancehull.io.formats.delimited import read_delimited
from chancehull.io.numbers import Numbers, read_numbers

SCALE = int(os.environ.get("CHANCEHULL_FUZZ", "1"))
FEATURE = {
    "type": "Feature",
    "properties": {"name": "a", "pop": 3},
    "geometry": {"type": "Point", "coordinates": [1, 2]},
}
SEEDS = [
    b'Title\n\nname,lon,lat,population\n"A, b",1.5,2.25,"1,200"\nC,-3,4.125,7\nTotal,,,1207\n',
    b"x;y;weight\n1,5;2;1.234\n3;4,75;5\n6;7;8\n",
    b"1 2\n3.5 4\n5 6\n",
    json.dumps({"type": "FeatureCollection", "features": [FEATURE] * 2}).encode(),
]
SCRAPS = [
    *(bytes([code]) for code in b',;\t \n\r"\0.-e19[]{}:\xe9\xff\\'),
    b"",
    b"null",
    b"Total",
    b"1e999",
    b"\xef\xbb\xbf",
]


def outcome(data, options):
    try:
        table = read_table(io.BytesIO(data), **options)
    except InputError as error:
        assert "\n" not in str(error)
        return str(error)
    return table.scenarios.points.tolist(), table.scenarios.weights.tolist(), table.names, table.notes


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_a_table_or_one_line_and_both_readers_agree(monkeypatch):
    chance = random.Random(1)
    for _ in range(400 * SCALE):
        data = bytearray(chance.choice(SEEDS))
        for _ in range(chance.randint(1, 5)):
            start = chance.randrange(len(data) + 1)
            data[start : start + chance.choice([0, 0, 1, 1, 3, 20])] = chance.choice(SCRAPS)
        options = chance.choice([{}, {}, {"skip_missing": True}, {"columns": [1, 2]}, {"weight": 3, "decimal": ","}])
        monkeypatch.setattr(delimited, "LARGE_BYTES", 10**6)
        small = outcome(bytes(data), options)
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
        assert outcome(bytes(data), options) == small, bytes(data)


def test_arrow_reads_each_cell_as_python_does():
    chance = random.Random(2)
    pieces = [*"0123456789" * 3, *"..,,-+e '%\t", "000", "nan", "inf", "°", "N", "\xa0"]
    for _ in range(500 * SCALE):
        cells = ["".join(chance.choices(pieces, k=chance.randint(0, 6))) for _ in range(chance.choice([1, 2, 9]))]
        found = Numbers(np.empty(len(cells)), np.empty(len(cells), np.uint8))
        ArrowGrid(pa.table({"cells": ["header", *cells]})).read_into(found, 0, 1)
        expected = read_numbers(cells)
        assert found.kinds.tolist() == expected.kinds.tolist(), cells
        assert np.array_equal(found.values, expected.values, equal_nan=True), cells


@pytest.mark.parametrize("separator", ",;")
def test_the_compiled_loop_reads_each_cell_as_python_does(monkeypatch, separator):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    monkeypatch.setattr("chancehull.io.formats.lines._FEW_SHARE", 1)
    chance = random.Random(5)
    pieces = [*"0123456789" * 3, *'..,,-+e ";', "000", "123456789"]
    cells = ["".join(chance.choices(pieces, k=chance.randint(0, 7))) for _ in range(10_000 * SCALE)]
    cells += [repr(chance.uniform(-1, 1) * 10 ** chance.randint(0, 15)) for _ in range(10_000 * SCALE)]
    cells += [f"{2**53 + step}{end}" for step in range(9) for end in ("", ".0", ".01")]  # halfway between floats
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(["a,;", cell, *"b" * (len(cell) % 2)] for cell in cells)
    found = Numbers(np.empty(len(cells)), np.empty(len(cells), np.uint8))
    read_delimited(text.getvalue().encode(), separator).read_into(found, 1, 0)
    expected = read_numbers(cells)
    assert found.kinds.tolist() == expected.kinds.tolist()
    assert np.array_equal(found.values, expected.values, equal_nan=True)


def test_any_way_of_writing_numbers_is_read_rightly_or_refused():
    chance, read = random.Random(3), 0
    for _ in range(300 * SCALE):
        decimal, group = chance.choice([".,", ". ", ".'", ",.", ", ", (".", ""), (",", "")])
        separator, digits = chance.choice(",;\t|"), chance.choice([0, 1, 3, 3, 5])
        rows = [
            [
                *(round(chance.uniform(-1, 1) * 10 ** chance.randint(0, 7), digits) for _ in "xy"),
                chance.randint(1, 9999),
            ]
            for _ in range(chance.randint(2, 3))
        ]
        marks = str.maketrans({",": group, ".": decimal})
        lines = [[f"{x:,.{digits}f}", f"{y:,.{digits}f}", f"{people:,}"] for x, y, people in rows]
        text = "\n".join(separator.join(f'"{cell.translate(marks)}"' for cell in line) for line in lines)
        data = (separator.join(["x", "y", "population\n"]) + text).encode()
        settled = outcome(data, {"decimal": decimal})
        assert settled[:2] == ([row[:2] for row in rows], [row[2] for row in rows]), data
        found = outcome(data, {})
        # Nothing in a file tells 1.234 from 1234 if commas separate its cells and no number shows a mark.
        if separator != "," or group != ".":
            assert found[:2] == settled[:2] or "--decimal" in found, data
        read += found[:2] == settled[:2]
    assert read > 250 * SCALE
