#!/usr/bin/env bash
# arm-libraries.sh FOLDER: unpacks the arm64 packages that the tests need there, for aarch64.cmake.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/../setup.sh"
folder=$(realpath -m "$1")
[[ ! -f $folder/unpacked ]] || exit 0

private_apt "$folder/apt" '' -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State::status=/dev/null
"${apt[@]}" install --yes --download-only --no-install-recommends libc6-dev libstdc++6 libstarpu-dev libhwloc-dev \
  libopenblas-dev liblapacke-dev libfftw3-dev libxxhash-dev libcli11-dev nlohmann-json3-dev libfmt-dev libgtest-dev \
  libgmock-dev ocl-icd-opencl-dev
for package in "$folder"/apt/cache/archives/*.deb; do dpkg-deb --extract "$package" "$folder"; done
rm -rf "$folder/apt"

# Links must stay within the folder. Those that installing would have made are made here.
find "$folder" -type l -lname '/*' | while read -r link; do ln -sfn "$folder$(readlink "$link")" "$link"; done
libraries=$folder/usr/lib/aarch64-linux-gnu
ln -sf "$libraries"/openblas-pthread/lib*.so* "$libraries/"
touch "$folder/unpacked"
