"""bempp-cl's operators through starfmm agree with its dense ones. Compiling its kernels takes minutes."""

import numpy as np
import pytest

import starfmm

api = pytest.importorskip("bempp_cl.api")
GRID = api.shapes.regular_sphere(3)
RANDOM = np.random.default_rng(0)
starfmm.bempp.install(tolerance=1e-7, leaf_size=100)


def assert_agree(found, dense):
    assert np.linalg.norm(found - dense) < 1e-6 * np.linalg.norm(dense)


@pytest.mark.parametrize("layer", ["single_layer", "double_layer", "adjoint_double_layer", "hypersingular"])
@pytest.mark.parametrize(
    ("equation", "arguments"), [("laplace", ()), ("helmholtz", (2.5,)), ("modified_helmholtz", (1.5,))]
)
def test_scalar_operators(equation, arguments, layer):
    space = api.function_space(GRID, "P", 1)
    make, x = getattr(getattr(api.operators.boundary, equation), layer), RANDOM.normal(size=space.global_dof_count)
    assert_agree(*(make(space, space, space, *arguments, assembler=each).weak_form() @ x for each in ("fmm", "dense")))


def test_the_electric_field():
    space, dual = api.function_space(GRID, "RWG", 0), api.function_space(GRID, "SNC", 0)
    make, x = api.operators.boundary.maxwell.electric_field, RANDOM.normal(size=space.global_dof_count)
    assert_agree(*(make(space, space, dual, 2.5, assembler=each).weak_form() @ x for each in ("fmm", "dense")))


def test_a_potential():
    space, points = api.function_space(GRID, "P", 1), 2 + RANDOM.random((3, 50))
    density = api.GridFunction(space, coefficients=RANDOM.normal(size=space.global_dof_count))
    make = api.operators.potential.laplace.double_layer
    assert_agree(*(make(space, points, assembler=each).evaluate(density) for each in ("fmm", "dense")))
