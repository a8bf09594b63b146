#!/usr/bin/env bash
# Checks the named files, or all of them: clang-format, clang-tidy, ruff, mypy and shellcheck.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
cd "$root"

install_packages "${build_packages[@]}" "${test_packages[@]}" "${lint_packages[@]}"

# A folder of its own, so that the tools see every target whatever build/ is set to, and each source alone.
folder=build-lint
python=$(python_for_bindings)
choose_simulator
configure "$folder" "${simulator[@]}" -DSTARFMM_BUILD_TESTS=ON -DSTARFMM_BUILD_PERF=ON -DSTARFMM_BUILD_PYTHON=ON \
  -DSTARFMM_UNITY=OFF -DPython_EXECUTABLE="$python"
# This clang-tidy skips the system's headers, and so takes half the time of Debian's.
if [[ ! -x $folder/venv/bin/clang-tidy ]]; then
  python3 -m venv "$folder/venv"
  "$folder/venv/bin/pip" install --quiet --disable-pip-version-check ruff==0.6.9 mypy==1.11.2 numpy==2.1.3 \
    clang-tidy==23.1.7
fi

if (($# > 0)); then
  files=("$@")
else
  mapfile -t files < <(git ls-files --cached --others --exclude-standard)
fi

# check PATTERN COMMAND...: runs the command on the files that match.
failed=0
check() {
  local pattern=$1
  shift
  if ! printf '%s\n' "${files[@]}" | { grep -P "$pattern" || true; } | xargs --no-run-if-empty "$@"; then
    failed=1
  fi
}

check '\.([ch]pp|cl|[ch])$' clang-format --dry-run --Werror
check '\.sh$|^\.ci/run$' shellcheck --external-sources
check '\.pyi?$' "$folder/venv/bin/ruff" check --quiet
check '\.pyi?$' "$folder/venv/bin/ruff" format --check --quiet
check '^(?!tests/).*\.pyi?$' "$folder/venv/bin/mypy" --no-error-summary
tidy=(-n 1 -P "$(build_jobs)" "$folder/venv/bin/clang-tidy" --quiet --extra-arg=-Wno-unknown-warning-option
  --extra-arg=-Wno-unused-command-line-argument)
check '^(?!.*/cuda/|tools/simulation/replay/).*\.c(pp)?$' "${tidy[@]}" -p "$folder"
if [[ -f $simulated_starpu/built-with ]]; then
  check '^tools/simulation/replay/.*\.cpp$' "${tidy[@]}" -p "$folder"
fi
# Only the build of tools/test-gpu.sh knows how to compile these.
if [[ -f build-cuda/compile_commands.json ]]; then
  check '/cuda/.*\.cpp$' "${tidy[@]}" -p build-cuda
fi
exit "$failed"
