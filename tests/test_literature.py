"""On the literature's families, an expert's own formulation reaches the same optimum."""

import pytest

from benchmarks import expert, literature


@pytest.mark.parametrize("name", literature.FAMILIES)
def test_the_expert_agrees(name):
    family = literature.FAMILIES[name][0]
    result, expected = family(20, 3, 0.1).problem().solve(), expert.solve(family(20, 3, 0.1), 60)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(expected.objective, rel=1e-5)
