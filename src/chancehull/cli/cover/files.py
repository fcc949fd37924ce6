"""A plan as the file of `--output`, and as the scene of `--plot`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...io.text import amount, tidy
from ...io.writing.annotated import Marks
from ...io.writing.write import write_places
from ..pictures import check_picture, picture, write_scene
from ..positions import axes
from .answer import headline, near
from .plan import Plan, Site

if TYPE_CHECKING:
    from ...plots import Scene


def write_plan(path: str, plan: Plan, reachable: np.ndarray) -> None:
    """Each place with its site, and the sites themselves if the format has room for them."""
    study, table = plan.study, plan.study.table
    unit = "_km" if study.in_km else ""

    def of_site(values: list[Any]) -> np.ndarray:
        """For each place, its site's value. The index -1 finds the None."""
        return np.array([*values, None], object)[plan.site_of]

    distances = np.where(np.isfinite(plan.distances), plan.distances.astype(object), None)  # type: ignore[call-overload]
    added = {f"distance{unit}": distances, "covered": plan.covered, "site": of_site([s.number for s in plan.sites])}
    if any(site.title for site in plan.sites):
        added["site_name"] = of_site([site.title or None for site in plan.sites])
    if any(site.position is not None for site in plan.sites):
        for axis, name in enumerate(axes(study.map_table) if study.map_table.lonlat else "xy"):
            added[f"site_{name}"] = of_site(
                [None if s.position is None else float(s.position[axis]) for s in plan.sites]
            )
    if study.new.capacities is not None:
        added |= {"served_share": plan.share, "served_by": _served_by(plan)}
    if not reachable.all():
        added["reachable"] = reachable
    write_places(path, table, table.lonlat, added, _marks(plan, unit))


def _served_by(plan: Plan) -> np.ndarray:
    """For each place, its sites and the weight that each serves, as "1: 300; 4: 200"."""
    texts = np.full(len(plan.share), None, object)
    for place, site, weight in sorted(zip(*(part.tolist() for part in plan.flows), strict=True)):
        texts[place] = "; ".join(filter(None, [texts[place], f"site {site + 1}: {weight:.12g}"]))
    return texts


def _marks(plan: Plan, unit: str) -> list[Marks]:
    study = plan.study
    placed = [site for site in plan.sites if site.position is not None and study.table.columns]

    def properties(site: Site) -> dict[str, Any]:
        about = {"site": site.number, "name": site.name, "near": site.near, "served": site.served, "sole": site.sole}
        about |= {"places": len(site.places), f"farthest{unit}": site.farthest}
        if study.new.capacities is not None:
            about["capacity"] = None if site.capacity == np.inf else site.capacity
        return about | ({} if study.new.costs is None else {"cost": site.cost})

    marks = []
    if placed and study.distances is None:
        reaches = [{"site": site.number, f"radius{unit}": plan.radius} for site in placed]
        marks.append(Marks("reach", np.array([site.position for site in placed]), reaches, plan.radius))
    for role in ("site", "existing"):
        if sites := [site for site in placed if site.existing == (role == "existing")]:
            marks.append(Marks(role, np.array([site.position for site in sites]), list(map(properties, sites))))
    return marks


def draw_plan(path: str, plan: Plan) -> None:
    """An interactive map, or a picture with a table of the sites."""
    from ...plots import plot_map
    from ...plots.roster import write_roster

    table, scene = plan.study.table, _scene(plan)
    if check_picture(path, table, interactive=True) == ".html":
        write_scene(path, table, scene)
        return
    with picture(path, table) as ax:
        plot_map(scene, ax=ax)
        rows = [[site.label, site.figures["Serves"], site.figures["Only it"]] for site in scene.sites]
        write_roster(ax, ["Site", "Serves", "Only it"], rows)


def _scene(plan: Plan) -> "Scene":
    from ... import plots

    study, table = plan.study, plan.study.table
    reach = plan.radius if study.distances is None else None
    sites = [
        plots.Site(site.position, reach, f"{site.number} {site.title}".strip(), site.existing, _figures(plan, site))
        for site in plan.sites
    ]
    points = study.new.points
    unused = np.setdiff1d(np.arange(len(study.new)), [] if plan.result.chosen is None else plan.result.chosen)
    is_named = points is not None and study.new.named.any()
    return plots.Scene(
        points=table.scenarios.points,
        weights=table.scenarios.weights,
        covered=plan.share,
        sites=sites,
        lonlat=table.lonlat,
        names=table.names if table.name_column else None,
        site_of=plan.site_of,
        distances=np.where(np.isfinite(plan.distances), plan.distances, np.nan),
        distance_unit=study.unit,
        candidates=None if points is None else points[unused],
        candidate_names=[study.new.name(index) for index in unused] if is_named else None,
        title=headline(plan),
        axis_names=table.columns,
        weight_name=table.weight or "Weight",
        **study.zones.outlines(table),
    )


def _figures(plan: Plan, site: Site) -> dict[str, str]:
    """What the interactive map shows for a site."""
    figures = {
        "Name": tidy(site.name),
        "Near": near(site, plan.study),
        "Position": ", ".join(plan.coordinates(site)[:2]),
        "Serves": amount(site.served),
        "Only it": amount(site.sole),
        "Capacity": "" if site.capacity is None or site.capacity == np.inf else amount(site.capacity),
        "Cost": "" if site.cost is None else amount(site.cost),
    }
    return {heading: text for heading, text in figures.items() if text}
