# shellcheck shell=bash
# What the set-up scripts share: the packages that each needs, and how a build is configured.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Debian's and Ubuntu's names.
# shellcheck disable=SC2034
{
  build_packages=(g++ cmake ninja-build pkg-config ccache libstarpu-dev libhwloc-dev libopenblas-dev
    liblapacke-dev libfftw3-dev libxxhash-dev libcli11-dev nlohmann-json3-dev libfmt-dev
    libopenmpi-dev openmpi-bin)
  test_packages=(libgtest-dev libgmock-dev libbenchmark-dev python3 python3-numpy python3-pytest apbs-data)
  lint_packages=(git clang-format clang-tidy shellcheck python3-venv)
}

has_apt() {
  command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# Installs those of the named packages that are missing. Without apt it lists them and goes on: they may
# be there under other names, and CMake says which one is not.
install_packages() {
  if ! has_apt; then
    echo "This is not Debian or Ubuntu. Install your system's equivalents of these, if you have not:" >&2
    printf '  %s\n' "$@" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if ! dpkg-query -W -f='${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed'; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then
    return
  fi
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq || echo "Some package lists could not be updated; going on." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    "${missing[@]}" >/dev/null
}

# configure FOLDER [CMAKE OPTIONS]. A folder that is configured already keeps its generator.
configure() {
  local folder=$1 generator=()
  shift
  if [[ ! -f $folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    generator=(-G Ninja)
  fi
  cmake -S "$root" -B "$folder" "${generator[@]}" --log-level=WARNING "$@"
}

# As many compilers as there are cores, but no more than one for each 1.5 GB of memory.
build_jobs() {
  local jobs by_memory
  jobs=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  by_memory=$(($(getconf _PHYS_PAGES) * $(getconf PAGE_SIZE) / 1500000000))
  echo $((by_memory < 1 ? 1 : (by_memory < jobs ? by_memory : jobs)))
}
