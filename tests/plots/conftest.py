import numpy as np
import pytest
import shapely

from chancehull import plots


@pytest.fixture
def scene():
    """Two sites on either side of the date line, with all that a scene can hold."""
    return plots.Scene(
        points=[[178.4, -18.1], [-175.2, -21.1], [-171.8, -13.8], [179.4, -16.4]],
        weights=[90_000, 25_000, 40_000, 5000],
        covered=[1, 1, 0, 0.5],
        lonlat=True,
        names=["Suva", "Nuku'alofa", "Apia", "Labasa"],
        sites=[
            plots.Site((177.5, -17.5), 250, "West", figures={"Serves": "92,500"}),
            plots.Site((-174.0, -20.0), 250, "East", existing=True),
        ],
        site_of=[0, 1, -1, 0],
        distances=[116.4, 174.9, np.nan, 236.3],
        candidates=[[-178.0, -14.3]],
        candidate_names=["Futuna"],
        within=shapely.box(176, -22, 180, -13) | shapely.box(-180, -22, -171, -13),
        avoid=shapely.Point(-177, -17).buffer(1),
        title="Two sites",
        weight_name="People",
    )
