"""GIS formats, coordinate systems, and results that GDAL opens."""

import gzip
import io
import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import polars as pl
import pyogrio
import pytest
import shapely

import chancehull as ch
from chancehull.io import limits
from chancehull.io.companions import read_areas, read_points, read_sheet, sheet_of
from chancehull.io.writing.annotated import Marks
from chancehull.io.writing.write import write_places

# Web Mercator has a closed form, so the expected degrees owe nothing to PROJ.
DEGREES = np.array([[2.5, 48.0], [3.25, 47.5], [1.0, 46.0]])
METRES = 6378137 * np.column_stack([np.radians(DEGREES[:, 0]), np.arcsinh(np.tan(np.radians(DEGREES[:, 1])))])
NAMES, PEOPLE = ["Évry", "B", "C"], [1200, 800, 50]
FORMATS = ["shp", "zip", "gpkg", "fgb", "geojson", "parquet", "native.parquet", "kml", "kmz", "geojson.gz"]


@pytest.fixture
def districts():
    squares = shapely.box(*(METRES - 20).T, *(METRES + 20).T)
    return gpd.GeoDataFrame({"name": NAMES, "population": PEOPLE}, geometry=squares, crs=3857)


def save(frame, folder, suffix):
    path = folder / f"towns.{suffix}"
    if suffix in ("zip", "kmz"):
        save(frame, folder, "shp" if suffix == "zip" else "kml")
        parts = list(folder.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"inner/{part.name}")
    elif suffix.endswith("gz"):
        path.write_bytes(gzip.compress(save(frame, folder, "geojson").read_bytes()))
    elif suffix.endswith("parquet"):
        frame.to_parquet(path, geometry_encoding="geoarrow" if "native" in suffix else "WKB")
    else:
        options = {"kml": {"driver": "LIBKML"}, "fgb": {"SPATIAL_INDEX": "NO"}}.get(suffix, {})
        (frame.to_crs(4326) if suffix == "kml" else frame).to_file(path, **options)
    return path


def solve(table):
    problem = ch.SphereProjection(table.scenarios, [0, 45], 60, 0.1)
    return problem, problem.solve()


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_is_read_and_refused_when_cut_short(districts, tmp_path, suffix):
    path = save(districts, tmp_path, suffix)
    table = ch.read_table(path)
    assert table.scenarios.points == pytest.approx(DEGREES, abs=1e-8)
    assert (table.names, table.scenarios.weights.tolist(), table.lonlat, table.centroids) == (NAMES, PEOPLE, True, 3)
    whole = path.read_bytes()
    for size in (0, 10, len(whole) // 2, len(whole) - 30):
        path.write_bytes(whole[:size])
        with pytest.raises(ch.InputError, match=r"^[^\n]{1,400}$"):
            ch.read_table(path)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb", "parquet"])
def test_a_feature_without_geometry(districts, tmp_path, suffix):
    districts.loc[1, "geometry"] = None
    table = ch.read_table(save(districts, tmp_path, suffix), skip_missing=True)
    assert (table.scenarios.points, table.skipped_weight) == (pytest.approx(DEGREES[::2]), 800)


def test_frames(districts):
    districts["mixed"] = [1, "a", None]
    for frame in (districts, districts.drop(columns="mixed").set_index("name")):
        table = ch.read_table(frame)
        assert table.scenarios.points == pytest.approx(DEGREES)
        assert (table.names, table.to_crs(DEGREES[0])) == (NAMES, pytest.approx(METRES[0]))
    assert ch.read_table(districts.geometry, lonlat=False).scenarios.points == pytest.approx(METRES)
    assert ch.read_table(pl.DataFrame({"name": NAMES, "lon": DEGREES[:, 0], "lat": DEGREES[:, 1]})).names == NAMES


def test_the_parts_of_a_shapefile(districts, tmp_path):
    districts.to_file(tmp_path / "towns.shp", encoding="cp1252")
    for suffix in ("shx", "cpg", "prj"):
        (tmp_path / f"towns.{suffix}").unlink()
    assert not ch.read_table(tmp_path / "towns.shp").lonlat
    table = ch.read_table(tmp_path / "towns.dbf", crs=3857)
    assert (table.scenarios.points, table.names) == (pytest.approx(DEGREES), NAMES)
    (tmp_path / "towns.dbf").write_bytes((tmp_path / "towns.dbf").read_bytes()[:-50])
    with pytest.raises(ch.InputError, match="dbf file is cut short"):
        ch.read_table(tmp_path / "towns.shp")


def test_layers(districts, tmp_path):
    districts.to_file(tmp_path / "both.gpkg", layer="all")
    districts[:1].to_file(tmp_path / "both.gpkg", layer="one")
    with pytest.raises(ch.InputError, match=r"'all', 'one'.*--layer"):
        ch.read_table(tmp_path / "both.gpkg")
    assert ch.read_table(tmp_path / "both.gpkg", layer="One").names == NAMES[:1]


def kml(body):
    return io.StringIO(f'<?xml version="1.0"?><kml xmlns="http://earth.google.com/kml/2.1">{body}</kml>')


def pin(name, people):
    data = f'<ExtendedData><Data name="pop"><value>{people}</value></Data></ExtendedData>'
    return f"<Placemark><name>{name}</name>{data}<Point><coordinates>1.5, 2.5,0</coordinates></Point></Placemark>"


def test_the_folders_of_kml():
    body = f"<Folder><name>N</name>{pin('a', '1,200')}<Folder><name>S</name>{pin('b', 7)}</Folder></Folder>"
    table = ch.read_table(kml(body))
    assert (table.names, table.scenarios.weights.tolist()) == (["a", "b"], [1200, 7])
    assert ch.read_table(kml(body), layer="S").scenarios.points.tolist() == [[1.5, 2.5]]


def test_a_file_that_the_content_names_is_not_read(districts, tmp_path):
    other = tmp_path / "other.kml"
    other.write_text(kml(pin("other", 1)).read())
    table = ch.read_table(kml(f"{pin('own', 2)}<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"))
    assert (table.names, table.notes) == (["own"], ("it links to other files, which were not opened",))
    crs = {"type": "name", "properties": {"name": f"+init={other}:1"}}
    point = {"type": "Point", "coordinates": [1, 2], "crs": crs}
    assert "names another file" in ch.read_table(io.StringIO(json.dumps(point))).notes[0]
    with closing(sqlite3.connect(save(districts, tmp_path, "gpkg"))) as database:
        database.execute(f"CREATE VIEW linked AS SELECT ogr_datasource_load_layers('{other}')")
    with pytest.raises(ch.InputError, match="links to other files"):
        ch.read_table(tmp_path / "towns.gpkg")


def test_a_system_is_given_honoured_or_doubted(districts):
    text = "easting,northing\n" + "".join(f"{x},{y}\n" for x, y in METRES)
    assert ch.read_table(io.StringIO(text), crs="EPSG:3857").scenarios.points == pytest.approx(DEGREES)
    assert "far outside" in ch.read_table(io.StringIO(text), crs="EPSG:27700").notes[0]
    assert ch.read_table(io.StringIO(f"g\nSRID=3857;POINT({METRES[0, 0]} {METRES[0, 1]})")).lonlat
    assert ch.read_table(districts.set_crs(4326, allow_override=True), crs=3857).lonlat
    for source, crs, message in [
        (districts, 2154, "but --crs says"),
        (io.StringIO("x,y\n5400000,3500000\n"), 31467, "swap them with --order lat,lon"),
        (districts, "EPSG:0", "unknown"),
        (io.StringIO("lon,lat\n1,2\n"), 2154, "hold degrees"),
    ]:
        with pytest.raises(ch.InputError, match=message):
            ch.read_table(source, crs=crs)


def test_a_district_across_the_date_line():
    halves = shapely.MultiPolygon([shapely.box(179, -18, 180, -16), shapely.box(-180, -18, -177, -16)])
    assert ch.read_table(gpd.GeoSeries([halves], crs=4326)).scenarios.points.tolist() == [[-179, -17]]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet", "csv", "xlsx"])
def test_a_result_reads_back_and_opens_in_gdal(districts, tmp_path, suffix):
    districts = districts.assign(lon=0.5, lat=0.5, fid=[7, 7, 7], geom="text")
    districts.geometry = districts.buffer(50_000)
    table, path = ch.read_table(districts), tmp_path / f"out.{suffix}"
    problem, result = solve(table)
    ch.write_result(path, problem, result, table)
    again = ch.read_table(path)
    assert again.scenarios.points == pytest.approx(table.scenarios.points, abs=1e-12)
    assert (again.names, again.scenarios.weights.tolist()) == (NAMES, PEOPLE)
    if suffix in ("gpkg", "parquet"):
        frame = gpd.read_file(path, layer="places") if suffix == "gpkg" else gpd.read_parquet(path)
        assert frame[districts.columns].equals(districts)
        assert (frame.crs.to_epsg(), frame["covered"].tolist()) == (3857, [True, True, False])
    if suffix == "gpkg":
        site = gpd.read_file(path, layer="site")
        assert shapely.get_coordinates(site.to_crs(4326).geometry)[0] == pytest.approx(result.x)
        assert gpd.read_file(path, layer="reach").contains(shapely.Point(result.x)).all()
    if suffix == "geojson":
        assert gpd.read_file(path).query("role == 'place'").to_crs(3857).area.tolist() == pytest.approx(districts.area)


def test_a_planar_geopackage(tmp_path):
    problem = ch.BallProjection([[0, 0], [9, 0]], [-3, 0], 1, 0.5, ball_norm=1)
    ch.write_result(tmp_path / "out.gpkg", problem, problem.solve())
    assert gpd.read_file(tmp_path / "out.gpkg", layer="reach").area.tolist() == pytest.approx([2])
    assert ch.read_table(tmp_path / "out.gpkg", lonlat=False).scenarios.points.tolist() == [[0, 0], [9, 0]]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "xlsx", "parquet", "csv"])
def test_several_sites_and_any_columns(districts, tmp_path, suffix):
    table, path = ch.read_table(districts), tmp_path / f"out.{suffix}"
    about = [{"site": 1, "near": "a"}, {"site": 2, "near": None}]
    marks = [Marks("reach", DEGREES[:2], about, 5.0), Marks("site", DEGREES[:2], about)]
    added = {"site": np.array([1, 2, None]), "distance_km": np.zeros(3), "covered": np.array([True, True, False])}
    write_places(path, table, True, added, marks)
    sheet = sheet_of(ch.read_table(path))
    assert sheet.texts(sheet.head.chosen("site", "")) == ["1", "2", ""]
    if suffix in ("gpkg", "xlsx"):
        assert pyogrio.read_dataframe(path, layer="site")["x"].tolist() == pytest.approx(METRES[:2, 0])


def test_other_files_come_in_the_coordinates_of_the_places(districts):
    degrees = "lon,lat,pop,people\n2.5,48,1,2\n"
    metres = f"x,y\n{METRES[0, 0]},{METRES[0, 1]}\n"
    for lonlat, expected in ((True, DEGREES), (False, METRES)):
        places = ch.read_table(districts, lonlat=lonlat)
        for text in (degrees, metres):
            assert read_points(io.StringIO(text), places).scenarios.points == pytest.approx(expected[:1])
        areas, _ = read_areas(districts.to_crs(2154), places)
        assert shapely.contains_xy(areas, *expected.T).all()
    with pytest.raises(ch.InputError, match="row 2 is no polygon"):
        read_areas(io.StringIO(degrees), places)


def test_a_plain_table():
    sheet = read_sheet(io.StringIO("id;1;2\n7;1,5;\n8;1.250;3\n"), header=0)
    assert (sheet.head.labels, sheet.key_columns(), sheet.texts(0)) == (["id", "1", "2"], [0], ["7", "8"])
    assert np.array_equal([sheet.numbers(1), sheet.numbers(2)], [[1.5, 1250], [np.nan, 3]], equal_nan=True)


def test_archives_keep_their_limits(monkeypatch):
    data = b"x,y\n" + b"1,2\n" * 1000
    with pytest.raises(ch.InputError, match="archives inside each other"):
        ch.read_table(io.BytesIO(gzip.compress(gzip.compress(gzip.compress(gzip.compress(data))))))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 4000)
    with pytest.raises(ch.InputError, match="limit of 4,000 bytes when unpacked"):
        ch.read_table(io.BytesIO(gzip.compress(data)))
