#!/usr/bin/env bash
# Installs what is missing, builds into build/, and evaluates a cluster of a million bodies.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

install_packages "${build_packages[@]}"
choose_starpu
configure build "${starpu[@]}"
cmake --build build --parallel "$(build_jobs)" --target starfmm starfmm_command

set -x
build/bin/starfmm generate plummer -n 1000000 -o build/cluster.npy
build/bin/starfmm eval build/cluster.npy --tol 1e-6 --check 200 -o build/potentials.npy
