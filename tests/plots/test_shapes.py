"""What is filled on the page is what lies inside on the globe, wherever the map is centred."""

import numpy as np
import pytest
import shapely

from chancehull.plots.backdrop import backdrop
from chancehull.plots.shapes import polygon_shape, reach_shape
from chancehull.plots.view import HALF_GLOBE_KM, View

WORLD = HALF_GLOBE_KM * np.array([[-1, -1], [1, 1]])
CENTRES = [(0, 0), (180, -17), (0, 90), (33, -90), (-65, -35), (-170, -45)]


def filled(shape, points):
    """By the winding rule, as matplotlib and browsers fill."""
    turns = np.zeros(len(points))
    for ring in shape.rings:
        offsets = (ring @ [1, 1j])[None] - (points @ [1, 1j])[:, None]
        turns += np.angle(np.roll(offsets, -1, axis=1) / offsets).sum(axis=1)
    return np.abs(turns) > np.pi


def anywhere(count=150):
    random = np.random.default_rng(0)
    return np.column_stack([random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))])


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize(
    "polygon",
    [
        shapely.box(-180, -90, 180, 90),
        shapely.box(-180, -90, 180, -30),
        shapely.box(-60, -50, 130, 70) - shapely.box(-20, -20, 40, 30),
        shapely.box(120, -60, 180, 60) | shapely.box(-180, -60, -100, 60),
    ],
    ids=["world", "pole", "hole", "date line"],
)
def test_polygons(centre, polygon):
    view, points = View(np.array(centre, float)), anywhere()
    shape = polygon_shape(view, polygon, WORLD, 1e-3)
    assert (filled(shape, view.page(points)) == shapely.contains_xy(polygon, *points.T)).all()


def test_the_cuts_at_the_date_line_and_the_pole_are_not_stroked():
    view = View(np.array([10.0, -80.0]))
    shape = polygon_shape(view, shapely.box(-180, -90, 180, -70), WORLD, 1e-4)
    assert view.world(np.vstack(shape.lines))[:, 1] == pytest.approx(-70)


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize("radius", [3000, 12_000, 19_000, 25_000])
def test_reaches(centre, radius):
    view, points, site = View(np.array(centre, float)), anywhere(), np.array([175.0, 5.0])
    distances = np.hypot(*View(site).page(points).T)
    assert (filled(reach_shape(view, site, radius, 2), view.page(points)) == (distances <= radius)).all()


@pytest.mark.parametrize("centre", CENTRES)
def test_land_and_water(centre):
    land = {
        "Sahara": (10, 23),
        "Siberia": (100, 62),
        "Antarctica": (60, -82),
        "Chukotka": (-177, 67),
        "China": (112, 33),
    }
    water = {"Pacific": (-140, 5), "Caspian": (50.5, 42), "Lake Superior": (-87.5, 47.6), "Arctic": (170, 86)}
    view = View(np.array(centre, float))
    found = filled(backdrop(view, WORLD)[1].shape, view.page(np.array([*land.values(), *water.values()], float)))
    assert [name for name, dry in zip([*land, *water], found, strict=True) if dry] == list(land)


def test_no_land_on_the_plane_or_at_the_scale_of_streets():
    assert backdrop(View(None), WORLD) == []
    assert backdrop(View(np.array([-74.0, 40.7])), np.array([[-5, -5], [5, 5]])) == []
