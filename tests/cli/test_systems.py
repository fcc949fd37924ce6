"""Files in a national grid, and advice that must not mislead."""

from pathlib import Path

import pytest

# The origin of Lambert-93 is at longitude 3, latitude 46.5.
GRID = "name,x,y,pop\nOrigin,700000,6600000,5\n"
ASK = "locate grid.csv --crs EPSG:2154 --coverage 1"


@pytest.fixture(autouse=True)
def _grid(run):
    Path("grid.csv").write_text(GRID)


@pytest.mark.parametrize(
    "question", ["--near 3,47 --radius 0km", "--near 7e5,6.7e6 --radius 0m", "--near 7e5,7e6 --radius 0"]
)
def test_the_answer_comes_in_both_systems(run, question):
    answer = run(f"{ASK} {question} --json").json
    assert (answer["x_lonlat"], answer["x_crs"]) == (pytest.approx([3, 46.5]), pytest.approx([700000, 6600000]))
    assert answer["x"] == pytest.approx(answer["x_lonlat" if question.endswith("m") else "x_crs"])
    out = run(f"{ASK} {question}").out
    assert all(text in out for text in ("longitude 3, latitude 46.5", "x 700000, y 6600000", "Lambert-93"))


def test_a_small_reference_may_still_be_in_the_plane(run):
    assert run(f"{ASK} --near 0,0 --radius 0 --json").json["x"] == pytest.approx([700000, 6600000])


def test_the_frontier_has_both_systems(run):
    out = run("frontier grid.csv --crs EPSG:2154 --near 3,47 --radius 0km --levels 50% --threads 1").out
    assert out.splitlines()[-1].split()[-5:] == ["3", "46.5", "700000", "6600000", "proven"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{ASK} --near 3,47 --radius 50", "--near looks like longitude and latitude"),
        ("locate grid.csv --near 3,47 --radius 50km --tau 0", "--crs, such as"),
        (f"{ASK} --near 3,47 --radius 5km --threads 0", "--threads"),
    ],
)
def test_a_mismatch_stops_the_run(run, line, message):
    done = run(line)
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_swapped_columns_are_suspected_as_well_as_the_reference(run):
    Path("swapped.csv").write_text("lon,lat\n48,2\n")
    ask = "locate swapped.csv --near 2,48 --radius 1km --tau 0 --json"
    assert "columns that are swapped, add --order lat,lon" in run(ask).err
    done = run(f"{ask} --order lat,lon")
    assert (done.json["objective"], done.err) == (0, "")


def test_the_reference_settles_a_minus_sign_under_west(run):
    Path("west.csv").write_text("lat,Longitude (°W)\n50,-10\n", encoding="utf-8")
    for near in ("10,50", "-10,50"):
        assert run(f"locate west.csv --near {near} --radius 1km --tau 0 --json").json["objective"] == 0


def test_a_weight_that_is_no_number_is_not_reported_as_zero(run):
    with open("towns.csv", "a") as file:
        file.write("Elm,1,1,<5\nFir,1,2,-99\n")
    out = run("locate towns.csv --near -2,0 --radius 200km --tau 0.2 --skip-missing").out
    assert "Skipped      2 rows of unknown weight: 6, 7" in out
