"""Several sites, and one site inside polygons, against brute force."""

import math

import numpy as np
import shapely
import shapely.affinity

import chancehull as ch

from . import data
from .cover_oracle import EARTH, apart, choices, corners, degrees, maximal, served, textbook, vectors

# Where circles only just touch, the answer may be that of a radius changed by this share of the places' spread.
EASE = 1e-7
# On the globe a place counts as covered so many kilometres beyond the radius, for the rounding of coordinates.
GLOBE_ROUNDING = 1.5e-10


def layout(rng, count):
    """Awkward places, on the plane or on the globe with its poles and date line; a radius; and their scale."""
    globe, flat = bool(rng.random() < 0.5), data.points(rng, count, 2)
    radius = rng.choice([0.5, 1, 2**0.5, 0, rng.uniform(0.2, 2)], p=[0.15, 0.15, 0.1, 0.03, 0.57])
    if not globe:
        scale = 10.0 ** rng.integers(-3, 4)
        return globe, (flat + rng.choice([0, 1000])) * scale, radius * scale, scale
    scale = rng.choice([1.0, 100.0, 2000.0, 7000.0])
    longitude, latitude = [(0, 0), (180, 0), (-180, 60), (0, 90), (30, -90), (-105, 40)][rng.integers(6)]
    east, north, up = vectors(np.array([[longitude + 90, 0], [longitude, latitude + 90], [longitude, latitude]], float))
    angles = np.linalg.norm(flat, axis=1, keepdims=True) * scale / EARTH
    points = np.cos(angles) * up + np.sinc(angles / np.pi) * scale / EARTH * (flat @ [east, north])
    return globe, np.array([degrees(point) for point in points]), radius * scale, scale


def polygons(rng, places, scale, globe):
    """`within` and `avoid`, with holes and slanted edges, and the ground that they leave."""
    size = math.degrees(scale / EARTH) if globe else scale
    low, high = places.min(axis=0) - 9 * size, places.max(axis=0) + 9 * size
    everywhere = shapely.box(-180, -90, 180, 90) if globe else shapely.box(*low, *high)

    def shape(width):
        centre = places[rng.integers(len(places))] + size * rng.integers(-2, 3, 2) / 2
        offsets = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) if rng.random() < 0.5 else rng.normal(size=(4, 2))
        hull = shapely.MultiPoint(centre + width * size * offsets).convex_hull
        hole = shapely.affinity.scale(hull, 0.5, 0.5, origin="centroid")
        return (hull.difference(hole) if rng.random() < 0.5 else hull).intersection(everywhere)

    while True:
        within, avoid = [(shape(2), None), (None, shape(1)), (shape(2), shape(0.5))][rng.integers(3)]
        ground = (everywhere if within is None else within).difference(avoid or shapely.Polygon())
        if ground.area > 0 and all(
            part is None or (part.geom_type.endswith("Polygon") and part.area) for part in (within, avoid)
        ):
            return {"within": within, "avoid": avoid}, ground


def allows(ground, site, globe):
    """Whether a site is on the ground. On the date line it has two longitudes."""
    return any(shapely.intersects_xy(ground, site[0] + turn, site[1]) for turn in ((0, -360, 360) if globe else (0,)))


class Instance:
    """A random problem, and the most weight that a budget serves in it."""

    def __init__(self, rng):
        count, self.kind = rng.integers(1, 9), rng.choice(["anywhere", "anywhere", "candidates", "distances"])
        self.globe, points, self.radius, self.scale = layout(rng, count + 8)
        self.places, self.built = points[:count], points[count : count + rng.choice([0, 0, 1, 2])]
        weights, self.tau = data.weights_and_tau(rng, count)
        self.weights, self.ground = weights.astype(float), None
        self.options = {"places": self.places, "weights": weights, "globe": self.globe, "existing": self.built}
        if rng.random() < 0.3:
            shapes, self.ground = polygons(rng, self.places, self.scale, self.globe)
            self.options |= shapes
        self.budget, self.costs, self.capacities = int(rng.choice([0, 1, 2, 3], p=[0.05, 0.25, 0.4, 0.3])), None, None
        if self.kind != "anywhere":
            self._list(rng, points[rng.integers(0, len(points), 6)])

    def _list(self, rng, candidates):
        sites = np.vstack([candidates, self.built])
        self.table, self.options["candidates"] = apart(sites, self.places, self.globe), candidates
        self.allowed = np.arange(6)
        if self.ground is not None:
            turns = [np.add(candidates, (turn, 0)) for turn in ((-360, 0, 360) if self.globe else (0,))]
            self.allowed = np.flatnonzero(shapely.intersects(self.ground, shapely.points(turns)).any(axis=0))
        if self.kind == "distances":
            self.table = np.where(
                rng.random(self.table.shape) < 0.3, np.nan, rng.integers(0, 5, self.table.shape) * self.scale / 2
            )
            self.options |= {"distances": self.table.T, "candidates": sites, "existing": range(6, len(sites))}
        listed = len(self.options["candidates"])
        if rng.random() < 0.4:
            self.costs = [rng.integers(0, 4, listed), rng.integers(1, 9, listed) / 10, rng.uniform(0.3, 2, listed)][
                rng.integers(3)
            ]
            self.options["cost"], self.budget = self.costs, float(self.costs[:6][rng.random(6) < 0.4].sum())
        if rng.random() < 0.4:
            self.capacities = rng.choice([0, 0.5, 1, 2, 3.3, np.inf], len(sites)) * self.weights.max()
            self.options["capacity"] = self.capacities[:listed]
            if listed < len(sites):
                self.options["existing_capacity"] = self.capacities[listed:]

    def most(self, radius, budget):
        """The share of the weight."""
        if self.kind == "anywhere":
            reach = max(radius, 0) + 1e-10 * self.scale if radius >= 0 else -1
            sites = corners(self.places, max(radius, 0), self.globe, self.ground)
            new, built = (
                maximal(apart(sites, self.places, self.globe) <= reach),
                apart(self.built, self.places, self.globe) <= reach,
            )
            rows, costs = np.arange(len(new)), np.ones(len(new))
        else:
            new, built, rows = self.table[:6] <= radius, self.table[6:] <= radius, self.allowed
            costs = np.ones(len(rows)) if self.costs is None else self.costs[rows].astype(float)
        covers, always = np.vstack([new, built]), list(range(len(new), len(new) + len(built)))
        limits = np.full(len(covers), np.inf) if self.capacities is None else self.capacities
        lists = [list(rows)] if budget == math.inf else [list(rows[chosen]) for chosen in choices(costs, budget)]
        return (
            max(served(covers[some + always], self.weights, limits[some + always]) for some in lists)
            / self.weights.sum()
        )

    def problem(self, *given):
        values = {
            "sites" if self.costs is None else "budget": self.budget,
            "radius": self.radius,
            "coverage": 1 - self.tau,
        }
        return ch.Cover(
            **self.options,
            **{name: value for (name, value), wanted in zip(values.items(), given, strict=True) if wanted},
        )

    def faults(self, result):
        """What is wrong with the sites of an answer, and with what it says of them."""
        if self.kind == "anywhere":
            table = apart(np.vstack([result.sites, self.built]), self.places, self.globe)
            if self.ground is not None and not all(allows(self.ground, site, self.globe) for site in result.sites):
                yield "a site is not allowed"
            limits = np.full(len(table), np.inf)
        else:
            rows = [*result.chosen, *range(6, len(self.table))]
            table, limits = (
                self.table[rows],
                np.full(len(rows), np.inf) if self.capacities is None else self.capacities[rows],
            )
            if not set(result.chosen) <= set(self.allowed):
                yield "a site is not allowed"
        place, site, weight = result.flows
        total = self.weights.sum()
        if not (table[site, place] <= result.radius + 1e-10 * self.scale + GLOBE_ROUNDING * self.globe).all():
            yield "a place is served from too far"
        if (np.bincount(site, weight, len(limits)) > limits + 1e-13 * total).any():
            yield "a site is overfull"
        if not np.allclose(
            np.bincount(place, weight, len(self.weights)), result.share * self.weights, 0, 1e-13 * total
        ):
            yield "the flows are not the shares"
        if not np.allclose([weight.sum(), result.served.sum()], result.probability * total, 0, 1e-13 * total):
            yield "the flows do not add up to the probability"


def several(rng):
    """The faults in the answers to all three questions."""
    case = Instance(rng)
    ease, need = EASE * case.scale, 1 - case.tau
    # HiGHS cannot tell sums of weights apart that are closer than this.
    blur = 1e-8 if case.weights[case.weights > 0].min() < 1e-8 * case.weights.sum() and case.tau else -1e-13

    most, fewest, least = (case.problem(*given).solve(gap=1e-9) for given in ((1, 1, 0), (0, 1, 1), (1, 0, 1)))
    for result in (most, fewest, least):
        if result.status not in ("optimal", "infeasible"):
            yield f"status {result.status}"
        if result.objective is not None:
            yield from case.faults(result)
            if result is not most and result.probability < need - 1e-13:
                yield "too little is covered"
            if result is not fewest and result.cost > case.budget * (1 + 1e-11):
                yield "too much is spent"
    if (best := case.most(case.radius - ease, case.budget)) > most.objective * (1 + 1e-8) or best > most.bound + 1e-8:
        yield f"covers {most.objective}, but brute force covers {best}"
    if fewest.objective != 0:
        less = math.inf if fewest.objective is None else fewest.objective * (1 - 1e-7)
        if (best := case.most(case.radius - ease, less)) >= need + blur:
            yield f"spends {fewest.objective}, but brute force needs less"
        if less == math.inf and not best - 1e-9 <= fewest.max_probability <= case.most(case.radius + ease, less) + 1e-9:
            yield f"can reach {fewest.max_probability}, but brute force {best}"
    radius = 1e9 if least.objective is None else least.objective - ease
    if (
        best := case.most(
            min(radius, math.pi * EARTH) if case.globe and case.kind == "anywhere" else radius, case.budget
        )
    ) >= need + blur:
        yield f"radius {least.objective}, but brute force needs less"
    if least.objective is None and abs(least.max_probability - best) > 1e-8:
        yield f"can reach {least.max_probability} at any radius, but brute force {best}"


def single(rng):
    """The faults in the nearest site inside polygons."""
    globe, points, radius, scale = layout(rng, rng.integers(2, 9))
    reference, places = points[0], points[1:]
    weights, tau = data.weights_and_tau(rng, len(places))
    shapes, ground = polygons(rng, points, scale, globe)
    problem = (ch.SphereProjection if globe else ch.BallProjection)(
        ch.Scenarios(places, weights), reference, radius, tau, **shapes
    )

    def optimum(ease):
        sites = corners(places, max(radius + ease, 0), globe, ground, reference)
        lost = apart(sites, places, globe) > radius + ease + 1e-10 * scale
        masks, which = np.unique(lost, axis=0, return_inverse=True)
        good = np.array([data.light_enough(weights, tau, np.flatnonzero(mask)) for mask in masks])[which.ravel()]
        return apart(sites[good], reference, globe).min(initial=math.inf)

    result = problem.solve(gap=1e-9)
    if result.status not in ("optimal", "infeasible"):
        yield f"status {result.status}"
    if result.x is not None and not allows(ground, result.x, globe):
        yield "the site is not allowed"
    if fault := data.verdict(math.inf if result.x is None else result.objective, optimum, EASE * scale, 1e-6 * scale):
        yield fault


def larger(rng):
    """The faults in answers that need a real search, against the textbook's program. Weights and costs are whole."""
    anywhere, count = rng.random() < 0.4, int(rng.integers(25, 50))
    places = rng.uniform(0, 10, (count * (1 if anywhere else 2), 2))
    weights = rng.integers(1, rng.choice([2, 100]), len(places)).astype(float)
    radius, budget, coverage = rng.uniform(1.3, 2.8), int(rng.integers(3, 9)), rng.choice([1, 1, 0.95, 0.8])
    options, costs, capacities = {}, np.ones(len(places)), None
    if not anywhere:
        options["candidates"] = places
        if rng.random() < 0.3:
            costs = options["cost"] = rng.integers(2, 6, len(places)) * 1.0
            budget *= 3
        elif rng.random() < 0.2:
            options["candidates"], costs, budget = places[:14], costs[:14], min(budget, 5)
            capacities = options["capacity"] = np.ceil(rng.uniform(0.1, 0.3, 14) * weights.sum())

    def most(reach, money):
        if not anywhere:
            return textbook(apart(options["candidates"], places, False) <= reach, weights, costs, money, capacities)
        covers = maximal(apart(corners(places, reach, False), places, False) <= reach + 1e-10)
        return textbook(covers, weights, np.ones(len(covers)), money)

    given = {"budget" if "cost" in options else "sites": budget, "radius": radius, "coverage": coverage}
    sought = list(given)[rng.integers(3)]
    del given[sought]
    result = ch.Cover(places, weights=weights, globe=False, **options, **given).solve(gap=1e-8)
    need = math.ceil(coverage * weights.sum() - 1e-9) - 0.5
    if sought == "coverage":
        wrong = abs(result.objective * weights.sum() - most(radius, budget)) > 0.5
    elif sought == "radius":
        wrong = most((result.objective or 99) * (1 - 1e-7), budget) > need
    else:
        wrong = most(radius, (result.objective or 999) - 1) > need
    if wrong or result.status not in ("optimal", "infeasible"):
        yield f"{result.status} {sought} {result.objective}, but the textbook's program disagrees"


def check_cover(seed):
    """What is wrong on one random instance. One in ten is larger, and two have a single site."""
    kind = larger if seed % 10 == 0 else single if seed % 5 == 4 else several
    return [f"cover {seed}: {fault}" for fault in kind(np.random.default_rng([7, seed]))]
