"""`--within` and `--avoid`, and that printed coordinates keep what is claimed."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import chancehull as ch


def write(name, shape, crs=4326):
    gpd.GeoDataFrame(geometry=[shape], crs=crs).to_file(name)


def test_all_commands_keep_out_of_a_lake(run):
    write("lake.geojson", shapely.box(-9.6, -1, -8.6, 1))
    write("land.gpkg", shapely.box(-20, -5, 5, 5).difference(shapely.box(-9.6, -1, -8.6, 1)))
    for zone in ("--avoid lake.geojson", "--within land.gpkg"):
        line = f"towns.csv --radius 70km {zone} --json"
        assert run(f"locate {line} --near 0,0 --coverage 80% --plot m.svg").json["x"] == pytest.approx(
            [-9.6, 0], abs=1e-3
        )
        assert run(f"frontier {line} --near 0,0 --levels 80%").json["levels"][0]["x"][0] == pytest.approx(-9.6)
        assert -9.63 < run(f"cover {line} --sites 1 --plot m.svg").json["sites"][0][0] < -9.6
        assert run(f"cover {line.replace('70km', '60km')} --sites 1").json["objective"] == 0.48


def test_a_projected_polygon_across_the_date_line(run):
    Path("fiji.csv").write_text("name,lon,lat\nA,179.8,-17\nB,-179.8,-17\n")
    island = gpd.GeoSeries([shapely.box(179.9, -17.2, 180.1, -16.8)], crs=4326).to_crs(3460)[0]
    write("island.gpkg", island, 3460)
    within = run("cover fiji.csv --sites 1 --radius 25km --within island.gpkg --json")
    avoid = run("cover fiji.csv --sites 1 --radius 25km --avoid island.gpkg --json")
    assert (within.json["objective"], avoid.json["objective"]) == (1, 0.5)
    assert "warning" not in within.err


def test_a_projected_polygon_around_a_pole(run):
    Path("ice.csv").write_text("name,lon,lat\nA,0,-89\nB,180,-89\n")
    write("cap.gpkg", shapely.Point(0, 0).buffer(50_000), 3031)
    line = "cover ice.csv --sites 1 --radius 115km --json"
    assert [run(f"{line} --{flag} cap.gpkg").json["objective"] for flag in ("within", "avoid")] == [1, 0.5]


def test_polygons_that_are_probably_wrong(run):
    write("far.geojson", shapely.box(100, 50, 101, 51))
    write("long.geojson", shapely.box(-179, 20, 179, 21))
    assert "far from every place" in run("cover towns.csv --sites 1 --radius 9km --avoid far.geojson").err
    assert "over 180 degrees" in run("cover towns.csv --sites 1 --radius 9km --avoid long.geojson").err


@pytest.mark.parametrize("seed", range(5))
def test_printed_sites_cover_what_is_claimed(run, seed):
    random = np.random.default_rng(seed)
    points = random.uniform([2, 46], [4, 48], (15, 2))
    lake = shapely.Point(3, 47).buffer(0.3)
    write("lake.geojson", lake)
    gpd.GeoDataFrame(geometry=shapely.points(points), crs=4326).to_crs(2154).to_file("places.gpkg")
    table = ch.read_table("places.gpkg")
    measure = ch.SphereProjection(table.scenarios, [0, 0], 1, 0).distances
    for line in ("cover --sites 2 --coverage 80%", "locate --near 3,47 --radius 90km --coverage 60%"):
        out = run(f"{line} places.gpkg --avoid lake.geojson").out
        share, radius = map(float, re.search(r"([\d.]+)% within ([\d.]+) km", out).groups())
        sites = np.array(re.findall(r"(\d\.\d+)\D+(4\d\.\d+)\D+(\d{6}\.?\d*)\D+(\d{7}\.?\d*)", out), float)
        converted = shapely.get_coordinates(gpd.GeoSeries(shapely.points(sites[:, 2:]), crs=2154).to_crs(4326))
        for printed in (sites[:, :2], converted):
            covered = np.min([measure(site) for site in printed], axis=0) <= radius
            assert 100 * covered.mean() >= share - 0.005
            assert not shapely.contains_xy(lake, *printed.T).any()
