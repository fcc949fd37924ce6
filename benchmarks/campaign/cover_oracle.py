"""Brute force for several sites, which shares no code with the searches."""

import math
from itertools import combinations

import numpy as np
import shapely
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_array, coo_array, diags_array

EARTH = 6371.0088


def vectors(degrees):
    longitude, latitude = np.moveaxis(np.multiply(degrees, math.pi / 180), -1, 0)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def degrees(vector):
    return np.degrees([math.atan2(vector[1], vector[0]), math.atan2(vector[2], math.hypot(*vector[:2]))])


def apart(sites, places, globe, norm=2):
    """A row of distances for each site."""
    sites, places = np.reshape(sites, (-1, 1, 2)), np.reshape(places, (1, -1, 2))
    if not globe:
        return np.linalg.norm(sites - places, norm, axis=2)
    a, b = vectors(sites), vectors(places)
    return 2 * EARTH * np.arctan2(np.linalg.norm(a - b, axis=2), np.linalg.norm(a + b, axis=2))


def step(origin, toward, distance, turn, globe):
    """The point at a distance from the origin, in a direction that is turned from that of another point."""
    if not globe:
        angle = math.atan2(*(toward - origin)[::-1]) + turn
        return origin + distance * np.array([math.cos(angle), math.sin(angle)])
    up = vectors(origin)
    left = np.cross(up, vectors(toward) - up)
    left = left if np.linalg.norm(left) > 1e-15 else np.cross(up, [0.36, 0.48, 0.8])
    left -= up * (left @ up)
    left /= np.linalg.norm(left)
    way = math.cos(turn) * np.cross(left, up) + math.sin(turn) * left
    return degrees(math.cos(distance / EARTH) * up + math.sin(distance / EARTH) * way)


def zeros(function, grid):
    """The rows, and the shares, at which a function of both changes sign along a grid that has a row for each."""
    positive = function(np.arange(len(grid))[:, None], grid) > 0
    row, column = np.nonzero(positive[:, :-1] != positive[:, 1:])
    low, high = grid[row, column], grid[row, column + 1]
    for _ in range(52):
        middle = (low + high) / 2
        same = (function(row, middle) > 0) == positive[row, column]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return row, column, low


def on_edges(ground, centres, radius, globe):
    """The ends of edges, where they turn toward or away from a centre, and where they are at the radius from it."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(ground))]
    start = np.repeat(np.vstack([ring[:-1] for ring in rings]), len(centres), axis=0)
    change = np.repeat(np.vstack([np.diff(ring, axis=0) for ring in rings]), len(centres), axis=0)
    embed, chord = (vectors, 2 * math.sin(min(radius / EARTH, math.pi) / 2)) if globe else (np.asarray, radius)
    centre = np.tile(embed(centres), (len(start) // len(centres), 1))

    def excess(row, share):
        return ((embed(start[row] + share[..., None] * change[row]) - centre[row]) ** 2).sum(axis=-1) - chord**2

    grid = np.tile(np.linspace(0, 1, 33), (len(start), 1))
    turning, column, turn = zeros(lambda row, share: excess(row, share + 1e-30j).imag, grid)
    finer = np.repeat(grid, 2, axis=1)
    finer[turning, 2 * column + 1] = turn
    crossing, _, cross = zeros(excess, finer)
    row = np.concatenate([turning, crossing])
    return np.vstack([start, start[row] + np.concatenate([turn, cross])[:, None] * change[row]])


def corners(places, radius, globe, ground=None, reference=None):
    """Sites among which are the best: on two circles or edges, or on one and nearest to the reference."""
    places = np.unique(places, axis=0)
    reference = places[0] if reference is None else reference
    sites = [reference, *places, *(step(place, reference, radius, 0, globe) for place in places)]
    for a, b in combinations(places, 2):
        half = apart(a, b, globe)[0, 0] / 2
        cosine = math.tan(half / EARTH) / math.tan(radius / EARTH) if globe and radius else half / (radius or math.inf)
        sites += [step(a, b, radius, sign * math.acos(np.clip(cosine, -1, 1)), globe) for sign in (1, -1)]
    if ground is None:
        return np.array(sites)
    inside = np.array(sites)[shapely.intersects(ground, shapely.points(sites))]
    return np.vstack([inside, on_edges(ground, np.vstack([reference, places]), radius, globe)])


def maximal(covers):
    """The distinct rows of a mask that lie in no other."""
    rows = np.unique(covers, axis=0)
    return rows[(rows[:, None] <= rows[None]).all(axis=2).sum(axis=1) == 1]


def served(covers, weights, capacities):
    """By the least cut: each set of full sites, with all the places of the other sites."""
    if np.isinf(capacities).all():
        return weights[covers.any(axis=0)].sum()
    full = (np.arange(2 ** len(covers))[:, None] >> np.arange(len(covers)) & 1).astype(bool)
    return (np.where(full, capacities, 0).sum(axis=1) + (~full @ covers) @ weights).min()


def textbook(covers, weights, costs, budget, capacities=None):
    """The most weight served, by the textbook's mixed-integer program. Sites come first, then pairs or places."""
    count, width = covers.shape
    if capacities is None:
        gains, blocks, limits = weights, [[-coo_array(covers.T * 1.0), diags_array(np.ones(width))]], np.zeros(width)
    else:
        site, place = np.nonzero(covers)
        gains, pairs = weights[place], np.arange(len(site))
        sent = coo_array((np.ones(len(site)), (place, pairs)), (width, len(site)))
        blocks = [[None, sent], [diags_array(-1.0 * capacities), coo_array((gains, (site, pairs)), (count, len(site)))]]
        limits = np.repeat([1, 0], [width, count])
    rows = LinearConstraint(block_array([*blocks, [coo_array(costs[None]), None]]), ub=np.append(limits, budget))
    whole, options = np.arange(count + len(gains)) < count, {"mip_rel_gap": 0}
    return -milp(
        -np.append(np.zeros(count), gains), constraints=rows, bounds=(0, 1), integrality=whole, options=options
    ).fun


def choices(costs, budget):
    """Every affordable list of rows."""
    limit = budget * (1 + 1e-12)
    for size in range(np.searchsorted(np.cumsum(np.sort(costs)), limit, side="right") + 1):
        yield from (rows for rows in map(list, combinations(range(len(costs)), size)) if costs[rows].sum() <= limit)
