"""Workbooks, GeoJSON and Parquet."""

import io
import json
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chancehull import InputError, read_table

ROWS = [["name", "lon", "lat", "population"], ["Brest", -4.486, 48.39, 1234], ["Tours", 0.704, 47.395, 850]]
POINTS = [[-4.486, 48.39], [0.704, 47.395]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def collection(*geometries, **members):
    features = [{"type": "Feature", "geometry": shape, "properties": {"pop": 5}} for shape in geometries]
    return io.StringIO(json.dumps({"type": "FeatureCollection", "features": features, **members}))


def point(*position):
    return {"type": "Point", "coordinates": position}


def parquet(**columns):
    stream = io.BytesIO()
    pq.write_table(pa.table(columns), stream, row_group_size=2)
    return io.BytesIO(stream.getvalue())


def test_the_sheet_with_places_is_found_and_keeps_its_row_numbers():
    offset = [[], *([None, *row] for row in ROWS), [None, "Total", None, None, 2084]]
    table = read_table(workbook(notes=[["Year", 2020], ["Edition", 3]], hidden=ROWS, towns=offset))
    assert (table.scenarios.points.tolist(), table.rows.tolist()) == (POINTS, [3, 4])
    assert table.source.endswith("sheet 'towns'")


def test_two_sheets_with_places_need_a_choice():
    with pytest.raises(InputError, match=r"'old', 'new'.*--sheet"):
        read_table(workbook(old=ROWS[:2], new=ROWS))
    for sheet in ("New", 2, "2"):
        assert read_table(workbook(old=ROWS[:2], new=ROWS), sheet=sheet).names == ["Brest", "Tours"]
    with pytest.raises(InputError, match="no sheet 'other'; the sheets are 'old'"):
        read_table(workbook(old=ROWS), sheet="other")


def test_numbers_stored_as_text_in_a_workbook():
    rows = [ROWS[0], ["Brest", "-4,486", "48,39", "1.234"], ROWS[2]]
    table = read_table(workbook(towns=rows))
    assert (table.scenarios.points.tolist(), table.scenarios.weights.tolist()) == (POINTS, [1234, 850])


def test_a_damaged_workbook():
    with pytest.raises(InputError, match="workbook cannot be read"):
        read_table(io.BytesIO(workbook(towns=ROWS).getvalue()[:-200]))


def test_geojson_points_ignore_their_altitude():
    table = read_table(collection(point(*POINTS[0], 120), {"type": "MultiPoint", "coordinates": POINTS[1:]}))
    assert (table.scenarios.points.tolist(), table.weight, table.lonlat) == (POINTS, "pop", True)
    assert table.names == ["feature 1", "feature 2"]


def test_a_feature_without_geometry_stops_the_run_or_is_skipped():
    with pytest.raises(InputError, match="feature 2, column 'longitude' is empty"):
        read_table(collection(point(1, 2), None))
    table = read_table(collection(point(1, 2), None), skip_missing=True)
    assert (table.skipped.tolist(), table.skipped_weight) == ([2], 5)


def test_geojson_in_a_projected_system_is_planar():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    assert not read_table(collection(point(700000, 6600000), crs=crs)).lonlat
    table = read_table(collection(point(700000, 6600000), crs=crs), lonlat=True)
    assert table.scenarios.points.tolist() == [pytest.approx([3, 46.5])]  # the origin of Lambert-93


def test_faulty_json():
    with pytest.raises(InputError, match=r"feature 1.* has a geometry that is empty"):
        read_table(collection({"type": "Polygon", "coordinates": []}))
    with pytest.raises(InputError, match="item 2 of this JSON is not an object"):
        read_table(io.StringIO('[{"lon": 1, "lat": 2}, 3]'))
    with pytest.raises(InputError, match="line 2, column 1 is not valid JSON"):
        read_table(io.StringIO('{"type": "Point",\n}'))


def test_parquet_of_any_numeric_type():
    source = parquet(
        name=["a", None, "c", "Total"],
        x=pa.array([1.5, 2.5, None, None], pa.float32()),
        y=["1,5", "2", None, None],
        weight=[Decimal("1.234"), Decimal(2), Decimal(4), Decimal("7.234")],
    )
    table = read_table(source, skip_missing=True)
    assert table.scenarios.points.tolist() == [[1.5, 1.5], [2.5, 2]]
    assert table.scenarios.weights.tolist() == [1.234, 2]
    assert (table.names, table.skipped.tolist(), table.skipped_weight) == (["a", "row 2"], [3], 4)


def test_damaged_parquet():
    with pytest.raises(InputError, match="Parquet file cannot be read"):
        read_table(io.BytesIO(parquet(x=[1.0], y=[2.0]).getvalue()[:-20]))
