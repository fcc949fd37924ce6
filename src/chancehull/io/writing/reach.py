"""What a site reaches, as a polygon: in a plane, or on the globe as a GeoJSON geometry.

RFC 7946 joins positions by lines that are straight in longitude and latitude (3.1.1), winds outer rings
counter-clockwise and holes clockwise (3.1.6), and cuts shapes at the date line (3.1.9).
"""

from typing import Any

import numpy as np

from ..globe import unflatten, wrap

_CORNERS = 720
_LONGEST_STEP = 0.5  # degrees of longitude
_POLE_MARGIN = 1e-8  # radians: 6 cm
_SOUTH_EDGE = [[-180.0, -90.0], [0.0, -90.0], [180.0, -90.0]]
_NORTH_EDGE = [[180.0, 90.0], [0.0, 90.0], [-180.0, 90.0]]

Ring = list[list[float]]


def planar_reach(centre: np.ndarray, radius: float, norm: float) -> np.ndarray:
    """The corners of a ball, as seen from above if it has three coordinates."""
    turns = np.linspace(0, 2 * np.pi, _CORNERS if norm == 2 else 8, endpoint=False)
    directions = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.asarray(centre[:2] + radius * directions / np.linalg.norm(directions, norm, axis=1)[:, None])


def reach_on_globe(centre: np.ndarray, kilometres: float) -> dict[str, Any]:
    from ...problems.sphere import EARTH_RADIUS_KM

    return reach_geometry(centre, kilometres / EARTH_RADIUS_KM)


def reach_geometry(centre: np.ndarray, angle: float) -> dict[str, Any]:
    """All points within `angle` radians of a longitude and latitude."""
    centre = np.array([float(wrap(centre[0])), centre[1]])
    if angle < 1e-12:
        return {"type": "Point", "coordinates": centre.tolist()}
    to_north, to_south = np.radians(90 - centre[1]), np.radians(90 + centre[1])
    # An edge through a pole has no longitude there, so it passes just beyond.
    for to_pole in sorted((to_north, to_south)):
        if abs(angle - to_pole) < _POLE_MARGIN:
            angle = to_pole + _POLE_MARGIN
    if angle >= np.pi:
        polygons = [[_SOUTH_EDGE + _NORTH_EDGE]]
    elif angle > max(to_north, to_south):
        polygons = [_world_without(_cap(np.array([float(wrap(centre[0] + 180)), -centre[1]]), np.pi - angle))]
    elif angle > min(to_north, to_south):
        polygons = [[_polar_cap(centre, angle, north=to_north < to_south)]]
    else:
        polygons = [[ring] for ring in _cap(centre, angle)]
    closed = [[[*ring, ring[0]] for ring in polygon] for polygon in polygons]
    if len(closed) == 1:
        return {"type": "Polygon", "coordinates": closed[0]}
    return {"type": "MultiPolygon", "coordinates": closed}


def _edge(centre: np.ndarray, angle: float) -> np.ndarray:
    """The circle counter-clockwise, with more corners where it passes a pole and the longitude races."""
    turns = np.linspace(0, 2 * np.pi, _CORNERS + 1)
    for _ in range(40):
        points = unflatten(centre, angle * np.column_stack([np.cos(turns), np.sin(turns)]))
        long = np.abs(wrap(np.diff(points[:, 0]))) > _LONGEST_STEP
        if not long.any():
            break
        turns = np.sort(np.concatenate([turns, (turns[:-1] + turns[1:])[long] / 2]))
    return points[:-1]


def _cap(centre: np.ndarray, angle: float) -> list[Ring]:
    """A circle around no pole: one ring, or the two at 180 and at -180."""
    points = _edge(centre, angle)
    points[:, 0] = centre[0] + wrap(points[:, 0] - centre[0])
    if np.abs(points[:, 0]).max() <= 180:
        return [points.tolist()]
    if points[:, 0].min() < -180:
        points[:, 0] += 360
    rings = [_clip(points, 180), _clip(points - [360, 0], -180)]
    return [ring for ring in rings if len(ring) > 2]


def _clip(points: np.ndarray, limit: float) -> Ring:
    """The part of a ring on the map's side of the meridian `limit`, starting and ending on that meridian."""
    inside = points[:, 0] / limit < 1
    if not inside.any():
        return []
    shift = -int(np.argmax(inside & ~np.roll(inside, 1)))
    points, count = np.roll(points, shift, axis=0), int(inside.sum())

    def crossing(within: np.ndarray, beyond: np.ndarray) -> list[float]:
        return [limit, float(within[1] + (beyond[1] - within[1]) * (limit - within[0]) / (beyond[0] - within[0]))]

    return [crossing(points[0], points[-1]), *points[:count].tolist(), crossing(points[count - 1], points[count])]


def _polar_cap(centre: np.ndarray, angle: float, north: bool) -> Ring:
    """A circle around one pole crosses each meridian once."""
    points = _edge(centre, angle)
    points = points[np.argsort(points[:, 0])]
    seam = float(np.interp(180, points[:, 0], points[:, 1], period=360))
    eastward = [[-180.0, seam], *points[np.abs(points[:, 0]) < 180].tolist(), [180.0, seam]]
    return eastward + _NORTH_EDGE if north else _SOUTH_EDGE + eastward[::-1]


def _world_without(rings: list[Ring]) -> list[Ring]:
    """A circle around both poles leaves a hole, or a notch in each side of the map if the date line cuts it."""
    east, west = ([p for ring in rings if ring[0][0] == side for p in ring[::-1]] for side in (180, -180))
    if east or west:
        return [_SOUTH_EDGE + east + _NORTH_EDGE + west]
    return [_SOUTH_EDGE + _NORTH_EDGE, rings[0][::-1]]
