"""The reach polygon against the haversine formula."""

import numpy as np
import pytest
from matplotlib.path import Path

from chancehull.io.writing.reach import reach_geometry

CIRCLES = [
    (2, 48, 4),
    (179, 10, 5),
    (-179.5, -60, 20),
    (180, 0, 10),
    (170, 0, 10),
    (200, 30, 25),
    (30, 80, 15),
    (-170, -85, 30),
    (0, 90, 10),
    (45, -90, 120),
    (10, 80, 10),
    (10, 80, 9.999),
    (100, 0, 90),
    (90, 10, 120),
    (5, -20, 150),
    (0, 0, 179),
    (12, 34, 400),
]


def arc(lon, lat, points):
    (lon, lat), (lons, lats) = np.radians([lon, lat]), np.radians(points).T
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


@pytest.mark.parametrize(("lon", "lat", "radius"), CIRCLES)
def test_the_polygon_holds_what_is_in_reach_and_follows_rfc_7946(lon, lat, radius):
    geometry = reach_geometry(np.array([lon, lat], float), np.radians(radius))
    polygons = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
    probes = np.random.default_rng(0).uniform([-180, -90], [180, 90], (4000, 2))
    inside = np.zeros(len(probes), int)
    for polygon in polygons:
        for index, ring in enumerate(map(np.array, polygon)):
            assert len(ring) >= 4
            assert ring[0].tolist() == ring[-1].tolist()
            assert (np.abs(ring) <= [180, 90]).all()
            x, y = (ring - ring[0]).T
            sign = 1 if index == 0 else -1
            assert sign * (x[:-1] @ y[1:] - x[1:] @ y[:-1]) > 0
            inside += sign * Path(ring).contains_points(probes)
    distances = arc(lon, lat, probes)
    clear = np.abs(distances - radius) > 0.01
    assert inside[clear].tolist() == (distances[clear] < radius).astype(int).tolist()
