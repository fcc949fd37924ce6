"""The commands and their flags. The work is imported only when one runs, so that help is instant."""

from collections.abc import Callable
from typing import Any

import click

from . import values

_NORM = click.Choice(["1", "2", "inf"], case_sensitive=False)
_ORDER = click.Choice(["lon,lat", "lat,lon"], case_sensitive=False)

_QUESTION = [
    click.argument("file"),
    click.option("--near", type=values.point, required=True, metavar="X,Y[,Z]", help="The reference; longitude first."),
    click.option(
        "--radius", type=values.radius, required=True, metavar="R", help="The reach; on the globe 150km, 90mi or 800m."
    ),
]
_FILE = [
    click.option("--columns", metavar="A,B[,C]", help="The coordinate columns, by name or by number from 1."),
    click.option("--weight", metavar="NAME", help="The weight column, by name or by number from 1."),
    click.option("--unweighted", is_flag=True, help="Give every row the same weight."),
    click.option("--lonlat", is_flag=True, help="The coordinates are longitude and latitude: use great circles."),
    click.option("--planar", is_flag=True, help="The coordinates are in a plane, whatever they are called."),
    click.option("--crs", metavar="CODE", help="The coordinate system of a file that names none, such as EPSG:27700."),
    click.option("--order", type=_ORDER, help="How the two coordinates stand in the file, whatever its labels say."),
    click.option("--layer", metavar="NAME", help="The layer of a GeoPackage, folder of KML, or file in an archive."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or by number from 1."),
    click.option("--skip-missing", is_flag=True, help="Leave out and report rows that lack a coordinate or weight."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1251."),
    click.option("--separator", metavar="CHAR", help="The character between cells, or tab or space."),
    click.option("--decimal", metavar="point|comma", help="The decimal mark."),
]
_NORMS = [
    click.option("--objective-norm", type=_NORM, default="2", help="Planar distance from the reference. [default: 2]"),
    click.option("--ball-norm", type=_NORM, default="2", help="Planar distance to a place. [default: 2]"),
]
_ZONES = [
    click.option("--within", metavar="FILE", help="Polygons that a new site must be in."),
    click.option("--avoid", metavar="FILE", help="Polygons that a new site must stay out of."),
]
_OUTPUT = click.option(
    "--output", metavar="FILE", help="Write the result: .gpkg, .geojson, .csv, .tsv, .xlsx or .parquet."
)
_SEARCH = [
    click.option("--time-limit", type=values.amount, metavar="SECONDS", help="Stop then with the best answer so far."),
    click.option(
        "--gap", type=values.amount, default="1e-6", metavar="G", help="Relative gap to prove. [default: 1e-6]"
    ),
    click.option("--threads", type=click.IntRange(1), metavar="N", help="Threads to search with. [default: all cores]"),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
    click.option("--plot", metavar="FILE", help="Draw a picture: .png, .svg or .pdf; or a map to explore: .html."),
]


def _with(options: list[Any]) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="chancehull", message="chancehull %(version)s")
def command() -> None:
    """Place sites so that enough of the weight is within reach, and prove that none are better.

    FILE is CSV, a workbook, JSON, Parquet, a shapefile, a GeoPackage, GeoJSON, FlatGeobuf or KML, and may be
    compressed; - is standard input.
    """


@command.command(short_help="Find the nearest site that covers enough.")
@_with(_QUESTION)
@click.option("--coverage", type=values.coverage, metavar="SHARE", help="The share to cover: 95% or 0.95.")
@click.option("--tau", type=values.tau, metavar="SHARE", help="The share that may stay uncovered: 0.05.")
@_with(_ZONES + _NORMS + _FILE + _SEARCH)
@click.option(
    "--view",
    type=click.Choice(["site", "region", "presolve"]),
    help="What --plot shows: the site, the feasible region, or what presolve settles. [default: site]",
)
@_OUTPUT
def locate(coverage: float | None, tau: float | None, view: str | None, output: str | None, **flags: Any) -> int:
    """Find the site nearest to the reference that has enough of FILE's weight within the radius.

    \b
    chancehull locate towns.csv --near 2.35,48.86 --radius 400km --coverage 85%
    """
    given = [share for share in (coverage, tau) if share is not None]
    if len(given) != 1:
        raise click.UsageError("give either --coverage, such as 95%, or --tau, such as 0.05")
    if view and not flags["plot"]:
        raise click.UsageError("--view needs --plot FILE")
    from .locate import run_locate
    from .request import Request

    return run_locate(Request(**flags), given[0], view or "site", output)


@command.command(short_help="Show what each level of coverage costs in distance.")
@_with(_QUESTION)
@click.option(
    "--levels",
    type=values.levels,
    default="50%:100%:5%",
    metavar="SHARES",
    help="Coverages, as 80%,90% or as FROM:TO:STEP. [default: 50%:100%:5%]",
)
@_with(_ZONES + _NORMS + _FILE + _SEARCH)
def frontier(levels: tuple[float, ...], **flags: Any) -> int:
    """Find the nearest site for each level of coverage.

    \b
    chancehull frontier towns.csv --near 2.35,48.86 --radius 400km --levels 70%:95%:5%
    """
    from .frontier import run_frontier
    from .request import Request

    return run_frontier(Request(**flags), levels)


@command.command(short_help="Place several sites: how many, where, and how far they reach.")
@click.argument("file")
@click.option("--sites", type=values.counts, metavar="K", help="The number of new sites, or a range such as 1:10.")
@click.option("--radius", type=values.reach, metavar="R", help="The reach; on the globe 150km, 90mi or 800m.")
@click.option("--coverage", type=values.coverage, metavar="SHARE", help="The share to cover: 95% or 0.95.")
@click.option("--tau", type=values.tau, metavar="SHARE", help="The share that may stay uncovered: 0.05.")
@click.option("--candidates", metavar="FILE", help="The points at which a site may be. [default: anywhere]")
@click.option("--existing", metavar="FILE", help="The sites that are already built.")
@_with(_ZONES)
@click.option("--distances", metavar="FILE", help="Travel times or distances: a row for each pair, or a matrix.")
@click.option("--distance-column", metavar="NAME", help="The column of --distances to use, if it has several.")
@click.option("--id", "ids", metavar="NAME[,NAME]", help="The columns of places and sites that --distances refers to.")
@click.option("--capacity", metavar="N|COLUMN", help="The most weight that a site serves.")
@click.option("--cost", metavar="COLUMN", help="The column of --candidates that says what each costs.")
@click.option("--budget", type=values.amount, metavar="B", help="The most that new sites cost, in place of --sites.")
@_with(_FILE + _SEARCH)
@_OUTPUT
def cover(coverage: float | None, tau: float | None, **flags: Any) -> int:
    """Give two of --sites, --radius and --coverage, and find the third: the most of FILE's weight that can be
    covered, the fewest sites, or the least radius.

    \b
    chancehull cover towns.csv --sites 5 --radius 100km --plot map.html
    chancehull cover towns.csv --radius 100km --coverage 90% --candidates airfields.csv
    chancehull cover towns.csv --sites 1:10 --radius 30 --distances minutes.csv
    """
    if coverage is not None and tau is not None:
        raise click.UsageError("give --coverage or --tau, not both")
    flags["tau"] = tau if coverage is None else coverage
    _check_cover({name for name, value in flags.items() if value is not None})
    if flags["output"] is not None and len(flags["sites"] or ()) > 1:
        raise click.UsageError("--output needs one number of --sites; --json has the sites for each of a range")
    from .cover.request import CoverRequest
    from .cover.run import run_cover

    return run_cover(CoverRequest(**flags))


def _check_cover(given: set[str]) -> None:
    """Refuse flags that do not go together, before any file is read."""
    needs = [
        ("budget", {"cost"}, "--budget needs --cost COLUMN; to limit the number of sites, give --sites"),
        ("cost", {"candidates"}, "--cost names a column of --candidates FILE"),
        ("capacity", {"candidates", "distances"}, "--capacity needs --candidates FILE, which may be the places' own"),
        ("distance_column", {"distances"}, "--distance-column needs --distances FILE"),
        ("ids", {"distances"}, "--id needs --distances FILE"),
    ]
    for flag, others, message in needs:
        if flag in given and not given & others:
            raise click.UsageError(message)
    if {"cost", "sites"} <= given:
        raise click.UsageError("with --cost, give --budget in place of --sites")
    first = "budget" if "cost" in given else "sites"
    if len(given & {first, "radius", "tau"}) != 2:
        raise click.UsageError(f"give exactly two of --{first}, --radius and --coverage; the third is what is found")
