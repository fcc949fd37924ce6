import io
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import chancehull as ch
from chancehull import plots


def axes(**options):
    return Figure().add_subplot(**options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("centre", [(10, 60), (180, -20), (0, 89.5)])
def test_the_globe_is_drawn_with_true_distances_from_the_site(centre):
    random = np.random.default_rng(0)
    points = centre + random.uniform([-8, -6], [8, 0.5], (60, 2))
    problem = ch.SphereProjection(points, points[0], 350, 0.6)
    result = problem.solve()
    ax = plots.plot_site(problem, result, ax=axes())
    for cloud, mask in zip(ax.collections, (result.satisfied, ~result.satisfied), strict=True):
        drawn = np.hypot(*np.asarray(cloud.get_offsets()).T)
        assert np.sort(drawn) == pytest.approx(np.sort(problem.distances(result.x)[mask]), abs=1e-6)
    assert np.hypot(*ax.patches[0].get_path().vertices.T) == pytest.approx(350)
    assert ax.get_aspect() == 1


def test_areas_follow_weights_and_names_stay_text():
    table = ch.read_table(io.StringIO("name,$x^$,b,weight\n$\\nonsense{$,0,0,4\n<b>,1,0,1\nFar,9,0,2\n"))
    problem = ch.BallProjection(table.scenarios, [0, 5], 1, 0.3)
    ax = plots.plot_site(problem, problem.solve(), table, ax=axes())
    sizes = np.concatenate([cloud.get_sizes() for cloud in ax.collections])
    assert sizes / sizes[1] == pytest.approx([4, 1, 2])
    assert "$\\nonsense{$" in [text.get_text() for text in ax.texts]
    ax.figure.savefig(io.BytesIO(), format="svg")  # mathtext would refuse the name and the label


def test_a_crowd_merges_into_cells():
    points = np.random.default_rng(0).normal(size=(200_000, 2))
    problem = ch.BallProjection(points, [0, 0], 2, 0.5)
    ax = plots.plot_site(problem, problem.solve(), ax=axes())
    inner, outer = (np.hypot(*np.asarray(cloud.get_offsets()).T) for cloud in ax.collections)
    assert len(inner) + len(outer) < 25_000
    assert inner.max() <= 2 < outer.min() + 0.01


@pytest.mark.parametrize(("dimension", "norm"), [(1, 2), (3, 1), (3, 2), (3, np.inf)])
def test_one_and_three_dimensions(dimension, norm):
    problem = ch.BallProjection(np.outer([0, 0.1, 9], np.ones(dimension)), [-5] * dimension, 1, 0.4, ball_norm=norm)
    result = problem.solve()
    ax = plots.plot_site(problem, result, ax=axes(projection="3d" if dimension == 3 else None))
    assert "Covered: 66.67%" in legend(ax)
    if dimension == 3:
        frame = np.transpose(ax.lines[0].get_data_3d())
        assert np.linalg.norm(frame - result.x, norm, axis=1) == pytest.approx(1)
        with pytest.raises(ch.InputError, match="projection='3d'"):
            plots.plot_site(problem, result, ax=axes())


def test_the_region_is_the_union_or_the_intersection_of_two_squares():
    problem = ch.BallProjection([[0, 0], [1, 0]], [5, 5], 1, 0, ball_norm=np.inf, bounds=([-9, -0.5], None))
    ax = plots.plot_region(problem, [0, 0.5], ax=axes())
    union, intersection = (region.get_paths()[0].get_extents().extents for region in ax.collections[1:])
    assert union == pytest.approx([-1, -0.5, 2, 1], abs=0.03)
    assert intersection == pytest.approx([0, -0.5, 1, 1], abs=0.03)


def test_a_small_region_on_the_globe_is_found_and_an_empty_one_is_named():
    problem = ch.SphereProjection(ch.Scenarios([[179, 0], [-170, 20]], [9, 1]), [0, 0], 10, 0.2)
    ax = plots.plot_region(problem, [0.2, 0], ax=axes())
    assert ax.collections[1].get_paths()[0].get_extents().size == pytest.approx([20, 20], rel=0.03)
    assert "τ = 0: none seen" in legend(ax)


def test_presolve_groups_and_the_safe_hull():
    points = np.array([[0, 0], [2, 0], [0, 2], [0.5, 0.5], [9, 9], [3, 3]])
    report = SimpleNamespace(safe=np.arange(6) < 4, pruned=np.arange(6) == 4)
    ax = plots.plot_presolve(ch.BallProjection(points, [0, 0], 3, 0.4), report, ax=axes())
    assert legend(ax)[:3] == ["Safe: 4", "Pruned: 1", "Selectable: 1"]
    assert set(map(tuple, ax.patches[0].get_xy())) == {(0, 0), (2, 0), (0, 2)}


def test_the_frontier_tells_proven_levels_from_the_rest():
    results = [
        ch.Result(status=ch.Status.INFEASIBLE),
        ch.Result(status=ch.Status.TIME_LIMIT, objective=7.0, bound=5.0),
        ch.Result(status=ch.Status.OPTIMAL, objective=3.0, bound=3.0),
        ch.Result(status=ch.Status.OPTIMAL, objective=0.0, bound=0.0),
    ]
    ax = plots.plot_frontier([0, 0.125, 0.25, 0.5], results, ax=axes())
    assert ax.lines[0].get_xydata().tolist() == [[0.5, 0], [0.75, 3]]
    assert legend(ax) == ["Proven optimum", "Best found, and its bound", "Infeasible"]
