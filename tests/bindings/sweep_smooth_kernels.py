"""Every smooth kernel on every shape, at all lengths and tolerances. `tools/test.sh --exhaustive` runs it."""

import itertools

import pytest
from test_smooth_kernels import NAMES, assert_close, densities, kernel_case, plain_sum, points

import starfmm

COUNT = 25000
ROWS = slice(0, COUNT, 400)
WITHOUT_LENGTH = ("linear", "cubic", "thin-plate")
CASES = [
    (name, size)
    for name, size in itertools.product(NAMES, (1e-3, 1e-2, 0.1, 1, 10))
    if name not in WITHOUT_LENGTH or size == 1
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", ["cube", "sphere", "floor", "cusp"])
@pytest.mark.parametrize(("name", "size"), CASES)
def test_all_tolerances(name, size, shape):
    options, total = kernel_case(name, size)
    sources, given = points(shape, COUNT), densities(name, COUNT)
    exact = plain_sum(total, sources[ROWS], sources, given)
    for tolerance in (1e-3, 1e-6, 1e-8, 1e-10):
        assert_close(starfmm.evaluate(sources, given, tolerance=tolerance, **options)[ROWS], exact, tolerance)
