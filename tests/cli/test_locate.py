import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

from chancehull import Result, SphereProjection, Status

DEGREE = math.pi * 6371.0088 / 180
ASK = "locate towns.csv --near -2,0 --radius 200km"


def test_json_gives_the_closed_form(run):
    done = run(f"{ASK} --coverage 80% --json")
    answer = done.json
    assert (done.code, answer["status"], answer["probability"]) == (0, "optimal", 0.9)
    assert answer["objective"] == pytest.approx(8 * DEGREE - 200)
    assert answer["bound"] == pytest.approx(answer["objective"], rel=2e-6)
    assert answer["x"] == pytest.approx([-10 + 200 / DEGREE, 0], abs=1e-4)
    assert answer["pinned_by"] == [{"name": "Ash", "row": 2, "weight": 480}]
    assert (answer["input"]["rows"], answer["input"]["total_weight"]) == (4, 1000)


def test_plain_output_answers_a_planner(run):
    out = run(f"{ASK} --tau 0.2").out
    for text in ("4 places", "population, 1,000 in all", "689.561 km from", "90% within 200 km", "Proven     yes"):
        assert text in out
    assert "Pinned by  Ash\nLeft out   Dún (100)" in out


def test_infeasible_gives_the_most_coverage_and_a_radius_that_works(run):
    done = run(f"{ASK} --coverage 95% --json")
    answer = done.json
    assert (done.code, answer["status"], answer["x"], answer["bound"]) == (3, "infeasible", None, None)
    assert (answer["max_probability"], answer["least_radius"]) == (0.9, pytest.approx(6 * DEGREE, rel=2e-6))
    out = run(f"{ASK} --coverage 95%").out
    assert "The most that any site covers is 90%" in out
    radius = out.split("covers 95% is ")[1].split()[0]
    assert run(f"locate towns.csv --near -2,0 --radius {radius}km --coverage 95%").code == 0


@pytest.mark.parametrize(("radius", "km"), [("100mi", 160.9344), ("150000m", 150), ("100nmi", 185.2)])
def test_units(run, radius, km):
    answer = run(f"locate towns.csv --near -2,0 --radius {radius} --coverage 0.5 --json").json
    assert answer["objective"] == pytest.approx(8 * DEGREE - km)


def test_planar_norms(run):
    answer = run("locate line.csv --near -4,5 --radius 2 --tau 0.4 --ball-norm inf --objective-norm 1 --json").json
    assert (answer["objective"], answer["x"]) == (pytest.approx(6), pytest.approx([-1, 2]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{ASK} --tau 5", "for a percentage write 5%"),
        (f"{ASK} --tau 1", "below 1"),
        (f"{ASK} --tau nan", "not a share"),
        (f"{ASK} --coverage 0%", "above 0"),
        (ASK, "either --coverage"),
        (f"{ASK} --tau 0 --coverage 1", "either --coverage"),
        (f"{ASK} --tau 0 --weight people", "no column 'people'"),
        (f"{ASK} --tau 0 --lonlat --planar", "not both"),
        (f"{ASK} --tau 0 --planar", "--radius has a unit"),
        (f"{ASK} --tau 0 --ball-norm 1", "need --planar"),
        (f"{ASK} --tau 0 --time-limit -1", "--time-limit"),
        (f"{ASK} --tau 0 --output towns.csv", "it is the input"),
        (f"{ASK} --tau 0 --output out.shp", "must end in .geojson"),
        (f"{ASK} --tau 0 --plot nowhere/map.png", "folder does not exist"),
        (f"{ASK} --tau 0 --plot map.png --view presolve", "needs planar"),
        (f"{ASK} --tau 0 --colour red", "--colour"),
        ("locate towns.csv --near 1,2 --radius 200 --tau 0", "needs a unit, like 200km"),
        ("locate towns.csv --near 1,2 --radius -1km --tau 0", "not negative"),
        ("locate towns.csv --near 37,-122 --radius 1km --tau 0", "did you mean --near -122.0,37.0"),
        ("locate towns.csv --near Paris --radius 1km --tau 0", "not a point"),
        ("locate line.csv --near 1,2,3 --radius 1 --tau 0", "--near has 3 coordinates but the places have 2"),
        ("locate absent.csv --near 1,2 --radius 1 --tau 0", "absent.csv: cannot be read"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(run, line, message):
    done = run(f"{line} --json")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_a_swapped_reference_gets_a_warning(run):
    assert "did you mean --near -9.0,0.0" in run("locate towns.csv --near 0,-9 --radius 200km --tau 0.2").err
    assert "warning" not in run(f"{ASK} --tau 0.2").err


def test_skipped_weight_is_reported(run):
    with open("towns.csv", "a") as file:
        file.write("Elm,,,1349\n")
    assert "row 6" in run(f"{ASK} --tau 0.2").err
    assert "Skipped      1 row of weight 1,349: 6" in run(f"{ASK} --tau 0.2 --skip-missing").out


def test_a_stopped_search_shows_its_site_and_its_bound(run, monkeypatch):
    solve = SphereProjection.solve

    def stop(problem, time_limit, gap, threads, progress):
        assert (time_limit, gap, threads) == (2.5, 0.01, 3)
        return replace(solve(problem), status=Status.TIME_LIMIT, bound=600.0)

    monkeypatch.setattr(SphereProjection, "solve", stop)
    done = run(f"{ASK} --tau 0.2 --time-limit 2.5 --gap 0.01 --threads 3")
    assert done.code == 4
    assert "no (the time ran out): the nearest site is at least 600 km" in done.out


def test_a_search_stopped_without_a_site_writes_no_file(run, monkeypatch):
    monkeypatch.setattr(SphereProjection, "solve", lambda *_, **options: Result(status=Status.TIME_LIMIT, bound=5.0))
    done = run(f"{ASK} --tau 0.2 --output out.csv")
    assert (done.code, Path("out.csv").exists()) == (4, False)
    assert "No site was found yet" in done.out
    assert "out.csv was not written" in done.err


@pytest.mark.parametrize(("name", "start"), [("map.png", b"\x89PNG"), ("map.svg", b"<?xml"), ("map.pdf", b"%PDF")])
def test_pictures(run, name, start):
    assert run(f"{ASK} --tau 0.2 --plot {name}").code == 0
    assert Path(name).read_bytes().startswith(start)


def test_an_interactive_map(run):
    assert run(f"{ASK} --tau 0.2 --plot map.html").code == 0
    assert "Birch" in Path("map.html").read_text(encoding="utf-8")


def test_files_of_an_infeasible_request_say_so(run):
    done = run(f"{ASK} --tau 0 --output out.geojson")
    site = json.loads(Path("out.geojson").read_bytes())["features"][-1]["properties"]
    assert (done.code, site["status"], site["probability"]) == (3, "infeasible", 0.9)
    assert "covers most" in done.err
