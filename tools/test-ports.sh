#!/usr/bin/env bash
# Builds and tests on other systems, compilers, libraries and launchers, in build-ports/. It needs root, and installs
# many packages, Slurm's daemons among them: run it on a machine that you can throw away.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

all=(debian13 compilers cuda clang mkl slurm network aarch64)
usage="usage: tools/test-ports.sh [PORT...]
  debian13   the README's two commands on a bare Debian 13: GCC 14, Open MPI 5 and the packaged StarPU 1.4
  compilers  the command with GCC 13 and Clang 19, on that system
  cuda       the CUDA build and FxT traces on StarPU 1.4
  clang      the tests with Clang 16, MPICH and its Hydra, BLIS and StarPU 1.4
  mkl        the tests that use BLAS most, with MKL
  slurm      srun with PMIx and PMI-2, and sbatch, on a Slurm of one node
  network    four ranks over TCP, with a delay of 2 ms
  aarch64    the kernel, operator and counting tests, cross-compiled and run under qemu-user"

ports=("$@")
((${#ports[@]} > 0)) || ports=("${all[@]}")
for port in "${ports[@]}"; do
  if [[ ! $port =~ ^[a-z0-9]+$ || " ${all[*]} " != *" $port "* ]]; then
    echo "$usage" >&2
    [[ $port == --help || $port == -h ]] && exit 0 || exit 2
  fi
done
if ((EUID != 0)) || ! has_apt; then
  echo "test-ports.sh needs Debian, and root for its namespaces." >&2
  exit 2
fi

work=$root/build-ports
mkdir -p "$work"

# build FOLDER TARGETS [CMAKE OPTIONS]
build() {
  local targets
  read -ra targets <<<"$2"
  install_packages "${build_packages[@]}" "${test_packages[@]}"
  configure "$1" -DSTARFMM_BUILD_TESTS=ON -DSTARFMM_WERROR=ON -DPython3_EXECUTABLE="$(find_python)" "${@:3}"
  cmake --build "$1" --parallel "$(build_jobs)" --target "${targets[@]}"
}

# run_tests FOLDER [CTEST OPTIONS]
run_tests() {
  ctest --test-dir "$1" --output-on-failure --no-tests=error --parallel 2 "${@:2}"
}

run_script_test() {
  "$(find_python)" -B -m pytest -q -p no:cacheprovider "$@"
}

build_with_open_mpi() {
  build "$work/default" "starfmm_command example_ranks starfmm_mpi_tests"
}

# Clang's OpenMP library would replace that of the system's Clang, so the example that needs it is left out.
build_with_mpich() {
  install_packages clang-16 mpich libmpich-dev libblis-pthread-dev
  choose_starpu_14
  tools/build-starpu.sh "${newer_suite[@]}" --mpicc mpicc.mpich --prefix "$work/starpu-mpich"
  build "$work/clang" "$1" -DCMAKE_CXX_COMPILER=clang++-16 -DCMAKE_C_COMPILER=clang-16 -DBLA_VENDOR=FLAME \
    -DSTARFMM_STARPU="$work/starpu-mpich" -DMPI_EXECUTABLE_SUFFIX=.mpich -DCMAKE_DISABLE_FIND_PACKAGE_OpenMP=ON
}

port_debian13() {
  install_packages debootstrap debian-archive-keyring git iproute2
  # The first line installs and builds. Open MPI 5's launcher cannot be kept to loopback, so the tests run offline.
  tools/ports/on-debian13.sh "$work/debian13" 'tools/quickstart.sh && tools/test.sh --werror -- --show-only --quiet'
  tools/ports/on-debian13.sh --offline "$work/debian13" 'tools/test.sh --werror'
}

port_compilers() {
  install_packages debootstrap debian-archive-keyring git
  # GCC 13 links an older C++ library than the packaged ones need. The system's is loaded when the program runs.
  # shellcheck disable=SC2016
  tools/ports/on-debian13.sh "$work/debian13" 'source tools/setup.sh
    install_packages "${build_packages[@]}" "${test_packages[@]}" g++-13 clang-19
    for compiler in g++-13 clang++-19; do
      configure "build-$compiler" -DCMAKE_CXX_COMPILER=$compiler -DSTARFMM_WERROR=ON \
        -DCMAKE_EXE_LINKER_FLAGS=-Wl,--allow-shlib-undefined
      cmake --build "build-$compiler" --parallel "$(build_jobs)" --target starfmm_command
      STARFMM_BUILD=$PWD/build-$compiler python3 -B -m pytest -q -p no:cacheprovider \
        tests/tools/test_{kernels,balanced,verify,volume}.py
    done'
}

port_cuda() {
  choose_starpu_14
  tools/build-starpu.sh "${newer_suite[@]}" --cuda --fxt
  tools/test-gpu.sh --werror
  tools/test-fxt.sh --werror
}

port_clang() {
  build_with_mpich all
  "$work/clang/bin/starfmm" info | grep 'BLAS .*BLIS'
  # The device tests compile the same OpenCL whatever the host's compiler is.
  run_tests "$work/clang" --exclude-regex 'Exhaustive|opencl'
}

port_mkl() {
  local mkl=$work/mkl-libraries library
  if [[ ! -e $mkl/lib/libmkl_rt.so ]]; then
    install_packages python3-venv
    python3 -m venv "$mkl"
    "$mkl/bin/pip" install --quiet --disable-pip-version-check mkl==2025.2.0
    for library in "$mkl"/lib/libmkl_*.so.2; do ln -sf "${library##*/}" "${library%.2}"; done
  fi
  MKLROOT=$mkl build "$work/mkl" "starfmm_command starfmm_tests" -DBLA_VENDOR=Intel10_64_dyn
  export LD_LIBRARY_PATH=$mkl/lib
  "$work/mkl/bin/starfmm" info | grep 'BLAS .*Math Kernel Library'
  # The test that is left out asks that a lattice needs no refinement at 3e-10. With MKL's rounding it needs one.
  run_tests "$work/mkl" --tests-regex 'Blas|SurfaceExpansion|Tolerance\.|^Volume\.|Preconditioner' \
    --exclude-regex 'Exhaustive|OnTheFacesOfSmallLeaves'
}

port_slurm() {
  install_packages slurmctld slurmd slurm-client munge iproute2
  build_with_open_mpi
  build_with_mpich "starfmm_command example_ranks"
  STARFMM_BUILD=$work/default STARFMM_BUILD_MPICH=$work/clang \
    tools/ports/on-slurm.sh "$(find_python)" -B -m pytest -q -p no:cacheprovider tests/ports/test_slurm.py
}

port_network() {
  install_packages iproute2 vde-switch vde-wirefilter
  build_with_open_mpi
  STARFMM_BUILD=$work/default run_script_test tests/ports/test_network.py
}

port_aarch64() {
  install_packages g++-aarch64-linux-gnu qemu-user
  tools/ports/arm-libraries.sh "$work/arm-libraries"
  export STARFMM_ARM_LIBRARIES=$work/arm-libraries
  build "$work/aarch64" "starfmm_tests plain_posix_tests" --toolchain "$root/tools/ports/aarch64.cmake" \
    -DSTARFMM_MPI=OFF -DSTARFMM_OPENCL=OFF
  run_tests "$work/aarch64" --exclude-regex Exhaustive \
    --tests-regex 'Elementary|PairSum|M2l|SurfaceExpansion|Counting|InstructionSet|WideSum|Platform'
}

# Each runs in a shell of its own, which its first failure ends.
outcomes=()
for port in "${ports[@]}"; do
  echo "== $port"
  set +e
  (
    set -e
    "port_$port"
  )
  status=$?
  set -e
  outcomes+=("$port: $( ((status == 0)) && echo passed || echo FAILED)")
done
printf '%s\n' "${outcomes[@]}"
[[ ${outcomes[*]} != *FAILED* ]]
