"""A reading is taken only when no rival explains the file, and what is passed over is named."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import pytest

from chancehull import InputError
from chancehull.io.numbers import read_degrees
from chancehull.io.recognition.groups import find_groups

POINTS = [[-104.75, 39.5], [-105.125, -0.25]]
SPELLED = {
    "wkt": "pop,WKT\n5,POINT (-104.75 39.5)\n7,POINT Z (-105.125 -0.25 9)",
    "quoted wkt": 'WKT,pop,rate\n"POINT (-104.75 39.5)",5,   1.5\n"POINT (-105.125 -0.25)",7,   2.5',
    "wkt alone": "POINT (-104.75 39.5)\nPOINT (-105.125 -0.25)",
    "squares": "pop;shape\n5;POLYGON ((-105 39, -104.5 39, -104.5 40, -105 40, -105 39))\n"
    "7;LINESTRING (-105.125 0, -105.125 -0.5)",
    "hexadecimal": "pop,geom\n5,01010000000000000000305AC00000000000C04340\n"
    "7,01010000000000000000485AC0000000000000D0BF",
    "labelled pair": 'pop,"Lat, Long"\n5,"39.5, -104.75"\n7,"-0.25, -105.125"',
    "pair beyond 90": "pop;where\n5;(-104.75, 39.5)\n7;(-105.125, -0.25)",
    "pair with letters": "pop\twhere\n5\t39°30'N 104°45'W\n7\t0°15'S 105°07'30\"W",
    "spaces": "pop,lat,lon\n5,39 30 00N,104 45 00W\n7,0 15 00S,105 07 30W",
    "split": "pop,Lat,Min,Sec,Lon,Min,Sec\n5,39,30,0,-104,45,0\n7,-0,15,0,-105,7,30",
    "split with letters": "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,pop\n39,30,0,N,104,45,0,W,5\n0,15,0,S,105,7,30,W,7",
    "named parts": "lat_deg,lat_min,lat_dir,lon_deg,lon_min,lon_dir,pop\n39,30,N,104,45,W,5\n0,15,S,105,7.5,W,7",
    "parts apart": "lat,lon,lat_min,lon_min,pop\n39,-104,30,45,5\n-0,-105,15,7.5,7",
    "parts before": "Min,Lon,Min,Lat,pop\n45,-104,30,39,5\n7.5,-105,15,-0,7",
    "parts with a total": "n,pop,Lat,Min,Lon,Min\na,5,39,30,-104,45\nb,7,-0,15,-105,7.5\nTotal,12,,145,,152.5",
    "both letters": "pop,lat,lon,hemisphere\n5,39.5,104.75,NW\n7,0.25,105.125,SW",
    "oeste": "pop,Latitud,Longitud (°O)\n5,39.5,104.75\n7,-0.25,105.125",
    "merged labels": "pop,Latitude,,,Longitude,,\n,d,m,s,d,m,s\n5,39,30,0,-104,45,0\n7,-0,15,0,-105,7,30",
    "west in the label": "pop,Latitude (°N),Longitude (°W)\n5,39.5,104.75\n7,-0.25,105.125",
    "south and west": "pop,Latitude (°S),West longitude\n5,-39.5,104.75\n7,0.25,105.125",
    "west twice": "pop,Latitude,Longitude (W)\n5,39.5,-104.75\n7,-0.25,-105.125",
    "a region is no hemisphere": "pop,lon,lat,region\n5,-104.75,39.5,South\n7,-105.125,-0.25,North",
    "chinese": "常住人口,人口密度,经度,纬度\n5,1,-104.75,39.5\n7,1,-105.125,-0.25",
    "arabic": "عدد السكان,خط العرض,خط الطول\n5,39.5,-104.75\n7,-0.25,-105.125",
    "records": '[{"pop":5,"at":{"lng":-104.75,"lat":39.5}},{"pop":7,"at":{"lng":-105.125,"lat":-0.25}}]',
    "wrapped records": '{"count":2,"data":[{"pop":5,"lonlat":[-104.75,39.5]},{"pop":7,"lonlat":[-105.125,-0.25]}]}',
    "json lines": '{"pop":5,"lon":-104.75,"lat":39.5}\n{"lat":-0.25,"lon":-105.125,"pop":7}\n',
    "json columns": '{"pop":[5,7],"lon":[-104.75,-105.125],"lat":[39.5,-0.25]}',
    "geonames": "".join(
        f'1\t"A\tA\ta,b\t{lat}\t{lon}\tP\tPPL\tUS\t\tCO\t\t\t\t{people}\t\t1600\tAmerica/Denver\t2020-01-01\n'
        for (lon, lat), people in zip(POINTS, (5, 7), strict=True)
    ),
}
CLEAN = b"pop,lon,lat\n5,-104.75,39.5\n7,-105.125,-0.25\n"


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


SPELLED |= {"gzip": gzip.compress(CLEAN), "bzip2": bz2.compress(CLEAN), "xz": lzma.compress(CLEAN)}
SPELLED["zip"] = zipped({"readme.txt": "Towns", "data/towns.txt": CLEAN, "__MACOSX/data/._towns.txt": "x"})


@pytest.mark.parametrize("name", SPELLED)
def test_tables_as_they_come(read, name):
    table = read(SPELLED[name])
    assert (table.scenarios.points.tolist(), table.lonlat) == (POINTS, True)
    assert table.scenarios.weights.tolist() == ([1, 1] if name == "wkt alone" else [5, 7])


@pytest.mark.parametrize(
    "cell",
    [
        *("104°45'36\"W", "W104 45.6", "104:45:36 w", "-104 45 36", "104d45m36sW", "104-45-36.0W", "1044536W"),
        *(
            "10445.6W",
            "104° 45\u2032 36\u2033 West",
            "104W45'36\"",
            "西经104度45分36秒",
            "-104.76 W",
            "104º45,6' Oeste",
        ),
    ],
)
def test_angles(cell):
    assert read_degrees(cell)[0] == pytest.approx(-104.76)


@pytest.mark.parametrize("cell", ["104 75 00W", "-104.76 E", "N 10 W", "104.5 30", "12 O", "2020-01-01"])
def test_what_is_no_angle(cell):
    assert np.isnan(read_degrees(cell)[0])


def test_a_cell_of_megabytes(read):
    turns = np.linspace(0, 2 * np.pi, 60_000)
    ring = ", ".join(f"{10 + np.cos(turn)} {50 + np.sin(turn)}" for turn in [*turns[:-1], 0])
    table = read(f'name,wkt,pop\nRound,"POLYGON (({ring}))",5\nDot,POINT (1 2),7\n')
    assert table.scenarios.points == pytest.approx(np.array([[10, 50], [1, 2]]))
    assert (table.centroids, table.names) == (1, ["Round", "Dot"])


PART = "".join(f"{i},1,{people // (5 + i % 3)},{people}\n" for i, people in enumerate([900, 50, 4000, 310, 77, 12000]))
RIVALS = [
    ("lon,lat,POP65,TOTAL\n" + PART, "'POP65' looks like a part of 'TOTAL'.*--weight", {"weight": "TOTAL"}),
    ("lon,lat,POP65,POBTOT\n" + PART, "'POP65', 'POBTOT' could each", {"weight": 4}),
    ("name,pop,area,growth\nA,5,3.5,1.5\n", "no coordinates.*'area'", {"columns": "area,growth"}),
    ('name,where\nA,"48.86, 2.35"\n', "--order lat,lon or --order lon,lat", {"order": "lat,lon"}),
    ("lat,lon\n-104.75,39.5\n", "swapped in every row, add --order lon,lat", {"order": "lon,lat"}),
    ("lat,Longitude W\n50,1.5\n51,-2.5\n", "both signs", {"lonlat": False}),
    ("a,b\nPOINT (1 2),POINT (3 4)\n", "'a', 'b' could each be the geometry", {"columns": ["b"]}),
    (zipped({"old.csv": CLEAN, "new.csv": CLEAN}), "'old.csv', 'new.csv'.*--layer", {"layer": "new"}),
    ("lon,lat,pop\n1,2,3\n-999,-999,4\n5,6,7\n", "'-999', which is not a usable longitude", {"skip_missing": True}),
    ('g\nPOINT (1 2)\n"POLYGON ((1e999 1, 2 1, 2 2, 1e999 1))"\n', "row 3.* cannot be read", {"skip_missing": True}),
    ("lon,lat,pop\n1,2,3\n3,4,-99\n5,6,7\n", "cannot be negative.*--skip-missing", {"skip_missing": True}),
]


@pytest.mark.parametrize(("content", "message", "remedy"), RIVALS, ids=[case[1][:25] for case in RIVALS])
def test_a_rival_stops_the_run_and_the_advice_works(read, content, message, remedy):
    with pytest.raises(InputError, match=message):
        read(content)
    assert len(read(content, **remedy).scenarios)


def test_the_order_overrides_labels(read):
    for content in ("lat,lon\n2,48\n", '"lat,lon"\n"2.0, 48.0"\n', "wkt\nPOINT (2 48)\n"):
        assert read(content, order="lon,lat").scenarios.points.tolist() == [[2, 48]]
        assert read(content, order="lat,lon").scenarios.points.tolist() == [[48, 2]]


def test_skipping_is_not_offered_for_most_of_the_rows(read):
    with pytest.raises(InputError, match="2 of the 3 rows lack a value") as caught:
        read("lon,lat,pop\n1,2,3\n4 O,5,6\n7 O,8,9\n")
    assert "--skip-missing" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("id,lon,lat,callouts\n1,2,3,4\n", "all places count equally; to weigh them by 'callouts', use --weight"),
        ("lon,lat,population,pop_2010\n1,2,3,4\n", "the weight is 'population', not 'pop_2010'"),
        ("name,a,b\nA,1,2\n", "'a', 'b' were taken"),
        ("lon,lat,region\n1.5,2.5,South\n", "'region' was not taken for the hemisphere"),
        ("lon,lat,minutes\n1,2,30\n", "'minutes' did not count towards the coordinates"),
        ("lat,West Coast longitude\n1.5,2.5\n", "the direction in the label 'West Coast longitude' was ignored"),
        ("name,lon,lat,pop\nA,1,2,3\nB,1,2,3\nA,1,2,3\n", "counted again: 4 (A)"),
        ("name,lon,lat,pop\nA,9,50,3\nB,0,0,3\n", "--skip-missing leaves out such rows: 3 (B)"),
        ("lon,lat,wkt\n1,2,POINT (3 4)\n", "the geometry in 'wkt' was not used"),
    ],
)
def test_what_could_change_the_answer_is_named(read, content, note):
    assert note in "\n".join(read(content).notes)


def test_a_dated_population_beside_larger_codes_is_the_weight(read):
    rows = "".join(f"{i},1,{people},{8001 + i}\n" for i, people in enumerate([900, 50, 4000, 310, 77, 120]))
    assert read("lon,lat,POP90,TRACT\n" + rows).weight == "POP90"


def test_zero_zero_is_skipped_unless_places_surround_it(read):
    assert read("lon,lat,pop\n9,50,3\n0,0,4\n", skip_missing=True).skipped_weight == 4
    assert len(read("lon,lat,pop\n0,1,3\n0,0,4\n", skip_missing=True).scenarios) == 2


@pytest.mark.parametrize("way", [1, -1])
def test_nested_regions_are_left_out(read, way):
    random, rows, towns = np.random.default_rng(1), [], []
    for counties in ([3, 1, 5], [4, 6], [2, 2, 7]):
        groups = [random.integers(100, 9000, size).tolist() for size in counties]
        rows += [sum(map(sum, groups)), *(weight for group in groups for weight in (sum(group), *group))]
        towns += [weight for group in groups for weight in group]
    table = read("x,y,pop\n" + "".join(f"{i},1,{weight}\n" for i, weight in enumerate([sum(towns), *rows][::way])))
    assert table.scenarios.weights.tolist() == towns[::way]


def test_chance_never_removes_a_row():
    random, doubted = np.random.default_rng(2), 0
    for _ in range(1500):
        weights = np.ceil(random.lognormal(random.uniform(0, 8), random.uniform(0.2, 2), random.integers(4, 300)))
        groups = find_groups(weights * random.choice([1, 100, 0.01]))
        assert groups is None or not groups.sure, weights
        doubted += groups is not None
    assert doubted < 15


def test_thousands_among_whole_numbers(read):
    rows = [["lon", "lat", "demand"], [1.5, 2.5, "4,615"], [2.5, 3.5, 5138]]
    assert read(json.dumps(rows)).scenarios.weights.tolist() == [4615, 5138]
