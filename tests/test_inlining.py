"""A call left inside a vector loop spills its registers, and costs a factor of several."""

import os
import re
import subprocess
from pathlib import Path

import pytest

BUILD = Path(os.environ["STARFMM_BUILD"])
OPTIMISED = (
    "CMAKE_BUILD_TYPE:STRING=Release" in (BUILD / "CMakeCache.txt").read_text()
    and os.environ.get("STARFMM_SANITIZED") != "1"
)


@pytest.mark.skipif(not OPTIMISED, reason="only a release build inlines")
@pytest.mark.parametrize("binary", ["lib/libstarfmm.so", "bin/example_elasticity"])
def test_no_vector_operation_is_left_as_a_function(binary):
    symbols = subprocess.run(["nm", "-C", BUILD / binary], capture_output=True, text=True, check=True).stdout
    assert "::run<" in symbols
    assert re.findall(r"detail::(?:Avx2|Avx512|Neon)::(?!run<)\w+[(<].*", symbols) == []
