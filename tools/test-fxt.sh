#!/usr/bin/env bash
# Builds StarPU with FxT and starfmm against it, and converts real traces with StarPU's own tools.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

werror=$(werror_from "$@")
install_packages "${build_packages[@]}" "${test_packages[@]}"
build_private_starpu --fxt
python=$(find_python)

folder=build-fxt
configure "$folder" -DSTARFMM_STARPU="$private_starpu" -DSTARFMM_CUDA=OFF -DSTARFMM_BUILD_TESTS=ON \
  -DSTARFMM_WERROR="$werror" -DPython3_EXECUTABLE="$python"
cmake --build "$folder" --parallel "$(build_jobs)" --target starfmm_command example_embedding
STARFMM_NEEDS_FXT=1 ctest --test-dir "$folder" --output-on-failure --no-tests=error --tests-regex test_fxt
