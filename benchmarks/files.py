"""Time the reading of large files beside pandas and GeoPandas, and the whole command: `python -m benchmarks.files`."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .measuring import header, row, seconds

CENSUS_ROWS = 18_638
# In a process of its own, so that the peak is the reader's.
MEASURE = """
import sys, time
from benchmarks.measuring import peak_megabytes
{setup}
start = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start, peak_megabytes())
"""
READERS = {"read_table": "from chancehull import read_table as read", "pandas": "from pandas import read_csv as read"}


def write_census(path: Path, rows: int, ragged: bool = False) -> None:
    """Named places around forty cities of very different sizes, over an area like that of Texas.

    In a `ragged` file, one row in ten has a remark, and the others end before that column.
    """
    random = np.random.default_rng(2020)
    cities = random.normal([-97.5, 31], [2.2, 1.6], (40, 2))
    sizes = 1 / np.arange(1, 41)
    ends = [",estimated\n" if ragged else "\n", *"\n" * 9]
    with open(path, "w", encoding="utf-8") as file:
        file.write("NAME,POPULATION,LATITUDE,LONGITUDE" + (",REMARK\n" if ragged else "\n"))
        for first in range(0, rows, 100_000):
            count = min(100_000, rows - first)
            spread = random.choice([0.15, 1.2], (count, 1), p=[0.8, 0.2])
            points = random.choice(cities, count, p=sizes / sizes.sum()) + spread * random.normal(size=(count, 2))
            places = enumerate(zip(random.integers(0, 3200, count).tolist(), points.tolist(), strict=True), first)
            file.writelines(
                f"Block {n},{people},{lat:.6f},{lon:.6f}{ends[n % 10]}" for n, (people, (lon, lat)) in places
            )


def write_districts(path: Path, count: int) -> None:
    """Polygons of sixteen corners in the British National Grid."""
    import geopandas as gpd
    import shapely

    random = np.random.default_rng(2021)
    outlines = shapely.buffer(shapely.points(random.uniform(2e5, 6e5, (count, 2))), 300, quad_segs=4)
    columns = {"name": [f"District {n}" for n in range(count)], "population": random.integers(0, 3200, count)}
    gpd.GeoDataFrame(columns, geometry=outlines, crs=27700).to_file(path)


def median_seconds(calls: list[Callable[[], object]], repeats: int, clock: Callable[[], float]) -> list[float]:
    """The calls take turns, after one round that loads and compiles. Freeing what they return is not timed."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + 1):
        for call, record in zip(calls, times, strict=True):
            start = clock()
            value = call()
            record.append(clock() - start)
            del value
    return [statistics.median(record[1:]) for record in times]


def against_peers(folder: Path, rows: int, polygons: int, repeats: int, clock: Callable[[], float]) -> None:
    import geopandas as gpd
    import pandas as pd

    from chancehull import read_table

    def compare(what: str, path: Path, name: str, peer: Callable[[Path], object]) -> None:
        ours, theirs = median_seconds([lambda: read_table(path), lambda: peer(path)], repeats, clock)
        row(what, seconds(ours), f"`{name}`", seconds(theirs), f"{ours / theirs:.2f}")

    header("File", "`read_table`", "Peer", "Its time", "Ratio")
    for ragged, about in ((False, ""), (True, " of differing length")):
        write_census(folder / "census.csv", rows, ragged)
        compare(f"{rows:,} CSV rows{about}", folder / "census.csv", "pandas.read_csv", pd.read_csv)
    write_districts(folder / "districts.gpkg", polygons)
    compare(f"A GeoPackage of {polygons:,} polygons", folder / "districts.gpkg", "geopandas.read_file", gpd.read_file)


def at_scale(path: Path, rows: int) -> None:
    write_census(path, rows)
    header(f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB", "Time", "Peak memory")
    for name, setup in READERS.items():
        command = [sys.executable, "-c", MEASURE.format(setup=setup), str(path)]
        elapsed, megabytes = map(float, subprocess.check_output(command).split())
        row(f"`{name}`", seconds(elapsed), f"{megabytes:,.0f} MB")


def whole_command(path: Path, repeats: int, clock: Callable[[], float], other: str | None) -> None:
    write_census(path, CENSUS_ROWS)
    command = [sys.executable, "-m", "chancehull", "locate", str(path), "--json"]
    command += ["--near", "-106.49,31.76", "--radius", "400km", "--coverage", "80%"]
    settings = {"this version": None} | ({"the other": {**os.environ, "PYTHONPATH": other}} if other else {})
    calls = [
        lambda env=env: subprocess.run(command, env=env, check=True, capture_output=True) for env in settings.values()
    ]
    header(f"`locate` on {CENSUS_ROWS:,} rows", "Whole process")
    for name, elapsed in zip(settings, median_seconds(calls, repeats, clock), strict=True):
        row(name, seconds(elapsed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6, help="CSV rows beside pandas")
    parser.add_argument(
        "--memory-rows", type=int, default=10**7, help="CSV rows for the peak memory; 0 for no such run"
    )
    parser.add_argument("--polygons", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--other", metavar="SRC", help="the src folder of another version, to time its command too")
    parser.add_argument("--cpu", action="store_true", help="compare by processor time, for a busy machine")
    arguments = parser.parse_args()
    clock = (lambda: sum(os.times()[:4])) if arguments.cpu else time.perf_counter
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "census.csv")
        whole_command(path, arguments.repeats, clock, arguments.other)
        against_peers(Path(folder), arguments.rows, arguments.polygons, arguments.repeats, clock)
        if arguments.memory_rows:
            at_scale(path, arguments.memory_rows)


if __name__ == "__main__":
    main()
