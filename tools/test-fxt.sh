#!/usr/bin/env bash
# Builds StarPU with FxT and starfmm against it, and converts real traces with StarPU's own tools.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

if (($# > 0)); then
  echo "usage: tools/test-fxt.sh" >&2
  exit 2
fi

install_packages "${build_packages[@]}" "${test_packages[@]}"
build_private_starpu --fxt
python=$(find_python)

folder=build-fxt
configure "$folder" -DSTARFMM_STARPU="$private_starpu" -DSTARFMM_CUDA=OFF -DSTARFMM_OPENCL=OFF \
  -DSTARFMM_BUILD_TESTS=ON -DPython3_EXECUTABLE="$python"
cmake --build "$folder" --parallel "$(build_jobs)" --target starfmm_command
ctest --test-dir "$folder" --output-on-failure --no-tests=error --tests-regex test_fxt
