#!/usr/bin/env bash
# on-debian13.sh FOLDER COMMANDS: runs shell commands in a copy of this checkout, on a Debian 13 in that folder.
# The first run makes it, with the base system alone. Later ones find what earlier ones have installed and built.
# With --offline first, the commands get a network of their own, which leads nowhere.
set -euo pipefail
if (($$ != 1)); then
  exec unshare --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
network=()
if [[ $1 == --offline ]]; then
  network=(unshare --net sh -ec 'ip link set lo up; ip link add name eth0 type veth peer name eth1
    ip address add 10.77.0.1/24 dev eth0; ip link set eth0 up; ip link set eth1 up; exec "$@"' sh)
  shift
fi
system=$(realpath -m "$1")
cd "$(dirname "$0")/../.."

if [[ ! -f $system/bootstrapped ]]; then
  debootstrap --variant=minbase trixie "$system" >/dev/null
  # No daemon is to start there.
  printf '#!/bin/sh\nexit 101\n' >"$system/usr/sbin/policy-rc.d"
  chmod +x "$system/usr/sbin/policy-rc.d"
  touch "$system/bootstrapped"
fi

# Files keep their times, so that only those that have changed are compiled again.
mkdir -p "$system/starfmm"
find "$system/starfmm" -mindepth 1 -maxdepth 1 ! -name 'build*' -exec rm -rf {} +
git ls-files -z --cached --others --exclude-standard | tar -c --null --files-from - | tar -x -C "$system/starfmm"

# It reaches the network as this machine does, and trusts what this machine trusts.
cp -L /etc/hosts /etc/resolv.conf "$system/etc/"
cp -L /etc/ssl/certs/ca-certificates.crt "$system/etc/host-certificates.crt"
mount -t proc proc "$system/proc"
mount -t tmpfs tmpfs "$system/tmp"
mount --rbind /sys "$system/sys"
mount --rbind /dev "$system/dev"
mapfile -t passed < <(env | grep -iE '^((https?|no)_proxy|pip_index_url|openblas_\w+)=')
"${network[@]}" env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 PIP_CERT=/etc/host-certificates.crt \
  "${passed[@]}" chroot "$system" bash -ec "cd /starfmm; $2"
