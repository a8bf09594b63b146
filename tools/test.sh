#!/usr/bin/env bash
# Installs what is missing, builds everything and runs the tests.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

usage="usage: tools/test.sh [--werror] [--sanitize] [--exhaustive] [-- CTEST OPTIONS]
  --werror      treat compiler warnings as errors
  --sanitize    run under AddressSanitizer and UndefinedBehaviorSanitizer, in build-sanitize/
  --exhaustive  also run the cases that repeat others, at more tolerances and on more ranks"

folder=build
options=(-DSTARFMM_BUILD_TESTS=ON -DSTARFMM_BUILD_PERF=ON -DSTARFMM_BUILD_PYTHON=ON)
werror=OFF
selection=(--exclude-regex Exhaustive)
while (($# > 0)); do
  case $1 in
    --werror) werror=ON ;;
    --exhaustive) selection=() ;;
    --sanitize)
      folder=build-sanitize
      options+=(-DSTARFMM_SANITIZE=ON -DSTARFMM_BUILD_PERF=OFF -DSTARFMM_BUILD_PYTHON=OFF)
      # hwloc's plug-ins leak, and are unloaded before a suppression could name them.
      export HWLOC_PLUGINS_PATH=/nonexistent
      export LSAN_OPTIONS="suppressions=$root/tests/known-leaks.txt:print_suppressions=0"
      ;;
    --)
      shift
      break
      ;;
    -h | --help)
      echo "$usage"
      exit 0
      ;;
    *)
      echo "$usage" >&2
      exit 2
      ;;
  esac
  shift
done

install_packages "${build_packages[@]}" "${test_packages[@]}"

python=$(python_for_bindings)
if [[ $folder == build ]]; then
  choose_simulator
  options+=("${simulator[@]}")
fi

configure "$folder" "${options[@]}" -DSTARFMM_WERROR="$werror" -DPython3_EXECUTABLE="$python" \
  -DPython_EXECUTABLE="$python"
cmake --build "$folder" --parallel "$(build_jobs)"
ctest --test-dir "$folder" --output-on-failure --no-tests=error --parallel 2 "${selection[@]}" "$@"
