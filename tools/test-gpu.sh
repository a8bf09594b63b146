#!/usr/bin/env bash
# Builds StarPU and starfmm with CUDA, tests every CUDA variant against the CPU's, and times the node.
# Without a GPU it checks what needs none, and reports the other tests as skipped.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

werror=$(werror_from "$@")
install_packages "${build_packages[@]}" "${test_packages[@]}"
build_private_starpu --cuda
python=$(find_python)

folder=build-cuda
configure "$folder" -DSTARFMM_STARPU="$private_starpu" -DSTARFMM_CUDA=ON -DSTARFMM_BUILD_TESTS=ON \
  -DSTARFMM_WERROR="$werror" -DPython3_EXECUTABLE="$python"
cmake --build "$folder" --parallel "$(build_jobs)" --target starfmm_command starfmm_device_tests
ctest --test-dir "$folder/tests/devices" --output-on-failure --no-tests=error --exclude-regex opencl

if has_nvidia_gpu; then
  "$folder/bin/starfmm" info --device cuda # fails if the tests above were only skipped
  "$folder/bin/starfmm" bench -n 1e6 --device cpu,cuda,auto --tol 1e-3,1e-8 --sched starfmm,dmdas,heteroprio --mode dag
else
  echo "There is no NVIDIA GPU: the CUDA kernels were compiled and linked, but none ran."
fi
