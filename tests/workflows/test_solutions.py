from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import elimination_ideal, groebner_basis, rational_univariate_representation

from ..support.jobs import small_system, solutions_agree
from ..support.sage_names import GF, QQ, SR


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_solutions_agree_with_singular(seed):
    assert solutions_agree(small_system(rng := Random(seed)), rng)


@pytest.mark.parametrize("base", [QQ, GF(7)])
def test_solutions_that_no_variable_separates(base):
    x, y, a = base["x, y, a"].gens()
    f, tops = rational_univariate_representation([x**2 - a, (y**2 - 3) ** 2], [a])
    assert f.degree() == 4 and (tops[y] ** 2 - 3 * f.derivative() ** 2) % f == 0


def test_a_point_where_a_typed_denominator_vanishes_is_no_solution():
    u = SR.var("u")
    assert rational_univariate_representation([(u**2 - 1) / (u - 1) == 2])[0] == 1
    assert rational_univariate_representation([(u**2 - 1) / (u - 1) == 0.5])[0].list() == [0.5, 1]
    with pytest.raises(ValueError, match="divides by a variable"):
        groebner_basis([1 / u == 2])


@pytest.mark.parametrize(
    "images", ["u^2, u*v, v^3 + u", "u, u^2, v", "u + v, (u + v)^2, (u + v)^3", "a*u, v, u*v + 1"]
)
@pytest.mark.parametrize("named", [[], ["a"]])
def test_the_image_of_a_map(images, named):
    ring = QQ["u, v, x, y, z, a"]
    equations = [ring(name) - ring(image) for name, image in zip("xyz", images.split(","))]
    found, report = elimination_ideal(equations, ["u", "v"], named, full_output=True)
    expected = elimination_ideal(equations, ["u", "v"], named, method="sage")
    assert found.gens() == expected.gens()
    assert report.method == "interpolation" or "^3" in images
