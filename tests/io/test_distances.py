"""Every way of writing one table of travel times gives the same matrix."""

import io

import numpy as np
import pytest

import chancehull as ch
from chancehull.io.companions import read_points
from chancehull.io.distances import read_distances
from chancehull.io.units import UNITS, unit_in

PLACES = "id,name,lon,lat,population\n081,Ash,0,1,5\n082,Birch,1,1,3\n083,Dún,2,1,4\n"
SITES = "id,name,lon,lat\n1,North,0,2\n2,South,2,0.5\n"
MINUTES = [[4, 20], [9.5, 0], [np.nan, 12]]


def read(text, places=PLACES, sites=SITES, existing=None, **options):
    table = ch.read_table(io.StringIO(places))
    lists = [listed and read_points(io.StringIO(listed), table) for listed in (sites, existing)]
    found = read_distances(io.StringIO(text), table, *lists, **options)
    dense = np.full(found.matrix.shape, np.nan)
    dense[found.matrix.coords] = found.matrix.data
    return dense, found


def long(header, places, sites, form="{p},{s},{v}", missing=None):
    cells = [(p, s, v) for p, row in zip(places, MINUTES, strict=True) for s, v in zip(sites, row, strict=True)]
    rows = [
        form.format(p=p, s=s, v=missing if np.isnan(v) else v, n=n)
        for n, (p, s, v) in enumerate(cells, 1)
        if missing is not None or not np.isnan(v)
    ]
    return "\n".join([header, *rows]).lstrip()


NAMES, ENDS = ["Ash", "Birch", "Dún"], ["North", "South"]
FILES = {
    "long": long("from,to,minutes", NAMES, ENDS),
    "long from the sites": long("origin,destination,time", NAMES, ENDS, "{s},{p},{v}", "NULL"),
    "labels that say nothing": long("a,b,c", NAMES, ENDS, missing=""),
    "no header": long("", NAMES, ENDS),
    "no header, ids": long("", [81, 82, 83], [1, 2]),
    "ids as floats": long("InputID,TargetID,Distance", ["81.0", "82.0", "83.0"], ["1.0", "2.0"]),
    "other case": long("from_id,to_id,travel_time_p50", ["ASH", " birch", "Dún"], ENDS, missing="NA"),
    "a running number": long(",distance,name,DemandName,demand", NAMES, ENDS, "{n},{v},{s},{p},7"),
    "ranks": long(
        "OID,Name,OriginID,DestinationID,DestinationRank,Total_Time",
        [81, 82, 83],
        [1, 2],
        "{n},{p} - {s},{p},{s},{s},{v}",
    ),
    "ids and names": long("from_id,from_name,to_name,cost", NAMES, ENDS, "x{p},{p},{s},{v}", -1),
    "indices from 0": long("from_index,to_index,time", [0, 1, 2], [0, 1]),
    "decimal commas": long("von;nach;Fahrzeit", NAMES, ENDS, "{p};{s};{v}").replace(".", ","),
    "records": '[{"from":"Ash","to":1,"t":4},{"from":"Ash","to":2,"t":20},{"from":"Birch","to":1,"t":9.5},'
    '{"from":"Birch","to":2,"t":0},{"from":"Dún","to":1,"t":null},{"from":"Dún","to":2,"t":12}]',
    "wide": "town,South,North\nDún,12,\nAsh,20,4\nBirch,0,9.5\n",
    "wide ids": ",1,2\n81,4,20\n82,9.5,0\n83,inf,12\n",
    "wide from the sites": "site\tAsh\tBirch\tDún\nNorth\t4\t9.5\t-\nSouth\t20\t0\t12\n",
    "wide from R": '"North" "South"\n"Ash" 4 20\n"Birch" 9.5 0\n"Dún" NA 12\n',
    "wide with two keys": "id,name,North,South\n081,Ash,4,20\n082,Birch,9.5,0\n083,Dún,,12\n",
    "a pair twice": long("from,to,minutes", NAMES, ENDS) + "\nAsh,North,4",
}


@pytest.mark.parametrize("name", FILES)
def test_layouts(name):
    assert np.array_equal(read(FILES[name])[0], MINUTES, equal_nan=True)


@pytest.mark.parametrize("name", FILES)
def test_layouts_without_candidates(name):
    dense, found = read(FILES[name], sites=None)
    assert np.array_equal(dense[:, np.argsort(found.names)], MINUTES, equal_nan=True)


def test_a_square_table_has_its_places_first_unless_labels_say_otherwise():
    places = "name,lon,lat\nA,0,1\nB,1,1\n"
    for text in ("from,to,t\nA,B,1\nB,A,2\n", "site,place,t\nB,A,1\nA,B,2\n", ",A,B\nA,,1\nB,2,\n"):
        assert np.array_equal(read(text, places, places)[0], [[np.nan, 1], [2, np.nan]], equal_nan=True)


def test_existing_sites_come_last_and_are_no_candidates():
    for sites in (SITES, None):
        dense, found = read(FILES["long"], sites=sites, existing="name,lon,lat\nNorth,0,2\n")
        assert np.array_equal(dense[:, ::-1], MINUTES, equal_nan=True)
        assert found.candidates.tolist() == [1]
    with pytest.raises(ch.InputError, match="'North' is a candidate, and an existing site elsewhere"):
        read(FILES["long"], existing="name,lon,lat\nNorth,1,2\n")


def test_sites_that_are_called_site_or_depot():
    for header in ("place,Site A,Site B", "town,North depot,South depot", "from,site 1,site 2", "id,M,S"):
        dense, found = read(f"{header}\nAsh,4,20\nBirch,9.5,0\nDún,,12\n", sites=None)
        assert np.array_equal(dense, MINUTES, equal_nan=True)
        assert found.names == header.split(",")[1:]


def test_one_existing_site_among_many():
    text = "town,A,B,C,D\nAsh,1,2,3,4\nBirch,5,6,7,8\n"
    dense, found = read(text, sites=None, existing="name,lon,lat\nB,0,2\n")
    assert (dense[0].tolist(), found.names) == ([1, 3, 4, 2], ["A", "C", "D"])


def test_what_is_left_out_is_named():
    notes = " ".join(read("from,to,t\nAsh,North,1\nBirch,South,1\nElm,North,2\nAsh,West,3\n,North,4\n")[1].notes)
    assert all(part in notes for part in ("'Elm'", "'West'", "1 number whose place or site is blank", "'Dún'"))


def test_a_choice_of_columns():
    text = long("FROM_ID,TO_ID,DURATION_H,DIST_KM", NAMES, ENDS, "{p},{s},{v},77")
    assert read(text, unit=UNITS["min"])[0][0, 0] == 4
    assert read(text, unit=UNITS["mi"])[0][0, 0] == read(text, column="dist_km")[0][0, 0] == 77
    with pytest.raises(ch.InputError, match="could each be the distance; choose one with --distance-column"):
        read(text)


def test_a_choice_of_ids():
    places = "fid,code,lon,lat\n1,2,0,1\n2,1,1,1\n"
    with pytest.raises(ch.InputError, match="choose with --id"):
        read("from,to,t\n1,North,5\n2,North,6\n", places)
    assert read("from,to,t\n1,North,5\n2,North,6\n", places, ids=["code"])[0][:, 0].tolist() == [6, 5]
    assert read("code,to,t\n1,North,5\n2,North,6\n", places)[0][:, 0].tolist() == [6, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,t\nAsh,North,12 min\nBirch,North,3\n", "row 2, column 't' has '12 min', which is no number"),
        ("from,to,t\nAsh,North,1\nBirch,North,1\nAsh,North,2\n", "row 2, column 't' and row 4, column 't' are for"),
        ("from,to,t\nOak,North,1\nElm,North,1\n", "holds the names or the ids of .*such as 'Ash'"),
        ("from,to,t\nAsh,East,1\nBirch,West,1\n", "holds the names or the ids of .*such as 'North'"),
        ("from,to,t\n", "no rows"),
        ("from,to,t\nAsh,North,\nBirch,South,\n", "no distance between"),
        ("4,20\n9.5,0\n7,12\n", "holds the names or the ids"),
    ],
)
def test_faults(text, message):
    with pytest.raises(ch.InputError, match=message):
        read(text)


def test_a_name_that_two_places_have():
    with pytest.raises(ch.InputError, match="'Ash' is in several rows"):
        read(FILES["long"], PLACES + "084,Ash,3,1,9\n")


def test_ids_that_may_be_out_by_one():
    places, text = "fid,lon,lat\n0,0,1\n1,1,1\n2,2,1\n", "from,to,t\n1,North,5\n2,North,6\n3,North,7\n"
    with pytest.raises(ch.InputError, match="or --id order"):
        read(text, places, None)
    assert read(text, places, None, ids=["order"])[0][:, 0].tolist() == [5, 6, 7]
    assert read(text, places, None, ids=["fid"])[0][1:, 0].tolist() == [5, 6]


def test_a_missing_diagonal_is_noted():
    assert "add those pairs with 0" in read("from,to,t\nAsh,Birch,1\nBirch,Ash,2\n", sites=PLACES)[1].notes[0]


def test_a_data_frame_saved_as_parquet_has_its_names_last(tmp_path):
    import pandas as pd

    pd.DataFrame(MINUTES, NAMES, ENDS).to_parquet(tmp_path / "wide.parquet")
    found = read_distances(tmp_path / "wide.parquet", ch.read_table(io.StringIO(PLACES)))
    assert (found.names, found.matrix.toarray().tolist()) == (ENDS, np.nan_to_num(MINUTES).tolist())


def test_units_in_labels():
    labels = {"DIST_KM": "km", "Time (min)": "min", "TravelSeconds": "s", "min_distance": None, "time_m": None}
    assert {label: getattr(unit_in(label), "symbol", None) for label in labels} == labels
