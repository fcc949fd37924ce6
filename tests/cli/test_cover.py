import csv
import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import chancehull as ch

KM = 6371.0088 * np.pi / 180  # in a degree
DEPOTS = "name,lon,lat,beds,price\nWest,-9.5,0,500,5\nMid,-8.5,0,450,2\nEast,2,0,80,1\n"
MINUTES = "from,to,minutes\nAsh,West,10\nBirch,West,25\nBirch,Mid,5\nCedar,Mid,15\nAsh,Mid,40\nCedar,East,50\n"


@pytest.fixture(autouse=True)
def files(run):
    Path("depots.csv").write_text(DEPOTS)
    Path("minutes.csv").write_text(MINUTES)
    Path("grid.csv").write_text("x,y\n500000,400000\n")
    Path("built.csv").write_text("name,lon,lat\nEast,2,0\n")


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize(
    ("flags", "objective", "headline"),
    [
        ("--sites 1 --radius 60km", 0.8, "1 site covers 80% within 60 km."),
        ("--radius 60km --coverage 100%", 3, "3 sites cover 100% within 60 km."),
        ("--sites 2 --tau 0", KM, "2 sites cover 100% within 111.196 km."),
        ("--sites 1 --radius 60km --existing built.csv", 0.9, "1 new site and 1 existing cover 90% within 60 km."),
        ("--sites 0 --radius 60km --existing built.csv", 0.1, "0 new sites and 1 existing cover 10%"),
        ("--sites 2 --coverage 1 --candidates depots.csv", 1.5 * KM, "within 166.793 km"),
        ("--budget 3 --cost price --radius 60km --candidates depots.csv", 0.52, "2 sites at a cost of 3 cover 52%"),
        ("--coverage 80% --cost price --radius 60km --candidates depots.csv", 5, "1 site at a cost of 5 covers 80%"),
        ("--sites 2 --radius 60km --candidates depots.csv --capacity beds", 0.9, "2 sites cover 90%"),
        ("--sites 1 --radius 60km --candidates depots.csv --capacity 70 --existing built.csv", 0.14, "cover 14%"),
        ("--sites 1 --radius 20 --distances minutes.csv", 0.48, "1 site covers 48% within 20 min."),
        ("--sites 1 --radius 0.5h --distances minutes.csv --candidates depots.csv", 0.8, "80% within 30 min"),
        ("--sites 2 --coverage 90% --distances minutes.csv", 15, "2 sites cover 90% within 15 min."),
        ("--sites 1 --radius 50 --distances minutes.csv --existing built.csv --capacity 100", 0.2, "cover 20%"),
    ],
)
def test_questions(run, flags, objective, headline):
    answer, text = run(f"cover towns.csv {flags} --json"), run(f"cover towns.csv {flags}")
    assert (answer.code, text.code, answer.json["status"]) == (0, 0, "optimal")
    assert answer.json["objective"] == pytest.approx(objective, rel=2e-6)
    assert headline in text.out
    assert ("Proven     yes" in text.out) != flags.startswith("--sites 0")


def test_each_site_is_described(run):
    answer = run("cover towns.csv --sites 2 --radius 60km --candidates depots.csv --existing built.csv --json").json
    keys = ("number", "name", "existing", "near", "served", "sole")
    described = [tuple(site[key] for key in keys) for site in answer["site_details"]]
    assert described[0][:3] == (1, "West", False)
    assert [site[5] for site in described] == [480, 100, 100]
    assert sum(site[4] for site in described) == 1000
    assert described[2] == (3, "East", True, "Dún", 100, 100)
    assert answer["sites"] == [[-9.5, 0], [-8.5, 0]]


@pytest.mark.parametrize("seed", range(4))
def test_against_every_choice_of_candidates(run, seed):
    """Through the files: shuffled pairs with gaps, costs, and a site that is built."""
    random = np.random.default_rng(seed)
    weights, costs = random.integers(1, 99, 12), random.integers(1, 6, 7)
    minutes = np.where(random.random((12, 8)) < 0.3, np.inf, random.integers(0, 60, (12, 8)))
    pairs = [f"s{s},{100 + p},{minutes[p, s]}\n" for p, s in random.permutation(list(np.ndindex(12, 8)))]
    Path("p.csv").write_text("id,demand\n" + "".join(f"{100 + p},{weight}\n" for p, weight in enumerate(weights)))
    Path("c.csv").write_text("name,rent\n" + "".join(f"s{s},{cost}\n" for s, cost in enumerate(costs)))
    Path("e.csv").write_text("name\ns7\n")
    Path("d.csv").write_text("from,to,time\n" + "".join(pairs))
    line = "cover p.csv --candidates c.csv --existing e.csv --distances d.csv --cost rent --budget 6 --radius 15"
    answer = run(f"{line} --json --output out.csv").json
    choices = [list(some) for size in range(7) for some in itertools.combinations(range(7), size)]
    best = max(weights @ (minutes[:, [*some, 7]] <= 15).any(axis=1) for some in choices if costs[some].sum() <= 6)
    assert answer["objective"] == pytest.approx(best / weights.sum())
    assert (answer["input"]["missing_pairs"], answer["sites"]) == (np.isinf(minutes).sum(), None)
    for place, row in enumerate(rows("out.csv")):
        if row["covered"] == "TRUE":
            assert minutes[place, int(row["site_name"][1:])] == float(row["distance"]) <= 15


def test_only_the_existing_sites_have_coordinates(run):
    Path("bare.csv").write_text("name,people\nAsh,4\nBirch,3\nCedar,3\n")
    done = run("cover bare.csv --sites 1 --radius 50 --distances minutes.csv --existing built.csv --output out.xlsx")
    assert (done.code, "cover 100%" in done.out, "longitude" in done.out) == (0, True, True)
    assert "no coordinates" in run("cover bare.csv --sites 1 --radius 5 --distances minutes.csv --output o.gpkg").err


def test_a_goal_that_cannot_be_met(run):
    line = "cover towns.csv --radius 20 --coverage 95% --distances minutes.csv"
    text, answer = run(f"{line} --output out.csv"), run(f"{line} --json")
    assert (text.code, answer.code, answer.json["status"], answer.json["sites"]) == (3, 3, "infeasible", None)
    assert "The most that can be covered is 90%" in text.out
    assert "1 place (10%) beyond every allowed site: Dún (100)" in text.out
    assert "6 are missing" in text.out
    assert (answer.json["max_probability"], answer.json["attainable"]["count"]) == (0.9, 2)
    assert answer.json["unreachable"] == [{"name": "Dún", "row": 5, "weight": 100}]
    last = rows("out.csv")[-1]
    assert (last["site"], last["distance"], last["reachable"]) == ("", "", "FALSE")
    assert "No radius lets 1 site cover 95%" in run("cover towns.csv --sites 1 --tau 0.05 --distances minutes.csv").out


def test_a_shared_place(run):
    Path("pair.csv").write_text("lon,lat\n-10.1,0\n-10.2,0\n")
    run("cover towns.csv --sites 2 --radius 60km --candidates pair.csv --capacity 300 --output out.csv")
    ash = rows("out.csv")[0]
    assert sorted(map(float, re.findall(r"site \d: (\d+)", ash["served_by"]))) == [180, 300]
    assert (ash["served_share"], ash["covered"]) == ("1", "TRUE")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "geojson", "gpkg"])
def test_every_output_has_each_place_with_its_site_and_reads_back(run, suffix):
    from chancehull.io.companions import sheet_of

    Path("odd.csv").write_text("town,LON_84,LAT_84,pop\nA,-10,0,480\nB,-9,0,320\nC,-8,0,100\nD,2,0,100\n")
    assert run(f"cover odd.csv --sites 1 --radius 60km --existing built.csv --output out.{suffix}").code == 0
    table = ch.read_table(f"out.{suffix}")
    assert table.scenarios.points.tolist() == [[-10, 0], [-9, 0], [-8, 0], [2, 0]]
    assert (table.names, table.scenarios.weights.tolist()) == (list("ABCD"), [480, 320, 100, 100])
    sheet = sheet_of(table)
    site, far, where = (
        sheet.numbers(sheet.head.chosen(name, "")) for name in ("site", "distance_km", "site_longitude")
    )
    assert site.tolist() == [1, 1, 1, 2]
    assert far == pytest.approx(KM * np.array([0.5, 0.5, 1.5, 0]))
    assert where == pytest.approx([-9.5, -9.5, -9.5, 2])


def test_one_answer_is_the_existing_sites_of_the_next(run):
    run("cover towns.csv --sites 1 --radius 60km --output first.gpkg")
    assert run("cover towns.csv --sites 1 --radius 60km --existing first.gpkg:site --json").json["objective"] == 0.9


def test_sites_in_another_system(run):
    Path("mercator.csv").write_text("x,y\n-1057535.16,0\n")
    sites = run("cover towns.csv --sites 1 --radius 60km --candidates mercator.csv:EPSG:3857 --json").json["sites"]
    assert sites == [pytest.approx([-9.5, 0])]


@pytest.mark.parametrize("suffix", ["svg", "html"])
def test_maps(run, suffix):
    done = run(
        f"cover towns.csv --sites 1 --radius 30 --distances minutes.csv --candidates depots.csv --plot m.{suffix}"
    )
    assert (done.code, done.err.splitlines()[-1]) == (0, f"Wrote m.{suffix}")
    page = Path(f"m.{suffix}").read_text(encoding="utf-8")
    assert all(text in page for text in ("1 site covers 80% within 30 min", "1 West", "Only it"))


def test_a_range_of_sites(run):
    done = run("cover towns.csv --sites 1:4 --radius 60km --plot curve.svg")
    assert re.findall(r"\d +(\d+)%", done.out) == ["80", "90", "100", "100"]
    assert "3 do as well" in done.out
    assert "Coverage within 60 km" in Path("curve.svg").read_text(encoding="utf-8")
    levels = run("cover towns.csv --sites 2,1 --coverage 100% --json --plot radii.svg").json["levels"]
    assert [level["max_sites"] for level in levels] == [1, 2]
    assert [level["radius"] for level in levels] == pytest.approx([6 * KM, KM], rel=2e-6)
    assert "Radius, km" in Path("radii.svg").read_text(encoding="utf-8")


def test_no_time(run):
    for flags in ("--sites 2 --radius 60km", "--coverage 90% --radius 60km", "--sites 1:2 --coverage 90%"):
        done = run(f"cover towns.csv {flags} --time-limit 0")
        assert (done.code, "the time ran out" in done.out) == (4, True)


def test_ctrl_c_keeps_the_answer_and_writes_no_file(run, monkeypatch):
    from chancehull.siting.several import questions

    def interrupted(*arguments, search=questions.most_covered):
        search(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(questions, "most_covered", interrupted)
    done = run("cover towns.csv --sites 1 --radius 60km --output out.csv")
    assert (done.code, "1 site covers 80%" in done.out, Path("out.csv").exists()) == (130, True, False)
    assert run("cover towns.csv --sites 1:3 --radius 60km").code == 130


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sites 2", "exactly two of --sites, --radius and --coverage"),
        ("--sites 2 --radius 5km --coverage 1", "exactly two"),
        ("--sites 2.5 --radius 5km", "neither a number of sites"),
        ("--sites 5:1 --radius 5km", "rising range"),
        ("--sites 2 --radius 5", "needs a unit"),
        ("--sites 2 --radius 5min", "give it as --distances"),
        ("--sites 2 --radius 5km --distances minutes.csv", "minutes.csv is in min"),
        ("--budget 2 --radius 5km", "--budget needs --cost"),
        ("--sites 2 --radius 5km --capacity 5", "--capacity needs --candidates"),
        ("--sites 2 --radius 5km --candidates depots.csv --cost price", "give --budget in place of --sites"),
        ("--sites 2 --radius 5km --candidates depots.csv --capacity size", "depots.csv: there is no column 'size'"),
        ("--sites 2 --radius 5km --candidates depots.csv --capacity name", "row 2, column 'name' has 'West'"),
        ("--sites 2 --radius 5km --candidates grid.csv", "give their system as grid.csv:EPSG:27700"),
        ("--sites 2 --radius 5km --candidates depots.csv --output depots.csv", "it is an input"),
        ("--sites 2 --radius 5 --distances minutes.csv --output minutes.csv", "it is an input"),
        ("--sites 2 --radius 5 --distances minutes.csv --plot m.png", "needs coordinates for the sites"),
        ("--sites 2 --radius 5km --within depots.csv", "depots.csv: row 2 is no polygon"),
        ("--sites 1:2 --radius 5km --output out.csv", "one number of --sites"),
        ("--sites 1:2 --radius 5km --plot m.html", "must end in .png"),
    ],
)
def test_bad_input(run, flags, message):
    done = run(f"cover towns.csv {flags}")
    assert (done.code, done.out) == (2, "")
    assert message in done.err.splitlines()[-1]
