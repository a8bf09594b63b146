#!/usr/bin/env bash
# Runs a program with Open MPI on several hosts of one rank each, which talk by TCP over links with a delay.
# The hosts are network namespaces. They, their network and all their processes vanish when this ends.
set -euo pipefail

if (($# < 3)) || [[ ! $1 =~ ^([1-9]|1[0-6])$ || ! $2 =~ ^[0-9]+(\.[0-9]+)?$ ]]; then
  echo "usage, as root: tools/ports/on-hosts.sh HOSTS DELAY PROGRAM [ARGUMENT...]
  HOSTS  from 1 to 16
  DELAY  in milliseconds, from one host to another. The program \$STARFMM_SET_DELAY changes it meanwhile" >&2
  exit 2
fi
if (($$ != 1)); then
  exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
hosts=$1
delay=$2
shift 2

mount -t tmpfs tmpfs /run
work=/run/hosts
mkdir "$work"
ip link set lo up
ip link add network type bridge
ip address add 10.77.0.254/24 dev network
ip link set network up

# The links must not wait for a core that the ranks keep busy.
urgently=(chrt --fifo 10)
"${urgently[@]}" true 2>/dev/null || urgently=()

# A host's link passes through wirefilter, between two taps: the kernel may have no netem.
add_host() {
  local n=$1 tap
  ip netns add "host$n"
  ip link add "link$n" type veth peer name eth0 netns "host$n"
  ip -n "host$n" address add "10.77.0.$n/24" dev eth0
  ip -n "host$n" link set eth0 up
  ip -n "host$n" link set lo up
  ip link add "side$n" type bridge
  for tap in "near$n" "far$n"; do
    ip tuntap add "$tap" mode tap
    ip link set "$tap" txqueuelen 10000
  done
  ip link set "link$n" master "side$n" up
  ip link set "near$n" master "side$n" up
  ip link set "far$n" master network up
  ip link set "side$n" up
  "${urgently[@]}" vde_switch --daemon --hub --tap "near$n" --sock "$work/hub$n"
  sleep infinity | "${urgently[@]}" wirefilter -v "$work/hub$n:tap://far$n" -M "$work/filter$n" &
}

names=()
for ((n = 1; n <= hosts; ++n)); do
  add_host "$n" </dev/null >"$work/log$n" 2>&1
  names+=("10.77.0.$n")
done

# A message crosses two links.
cat >"$work/set-delay" <<END
#!/usr/bin/env python3
import socket, sys, time
for host in range(1, $hosts + 1):
    with socket.socket(socket.AF_UNIX) as console:
        for _ in range(500):
            if console.connect_ex(f"$work/filter{host}") == 0:
                break
            time.sleep(0.01)
        console.sendall(f"delay {float(sys.argv[1]) / 2}\n".encode())
        answer = b""
        while b"1000 Success" not in answer:
            answer += console.recv(4096) or sys.exit("wirefilter has not taken the delay")
END

# Stands in for ssh. The hosts take this machine's cores in turn.
cat >"$work/enter" <<'END'
#!/usr/bin/env bash
while [[ $1 == -* ]]; do shift; done
n=${1##*.}
shift
mapfile -t cores < <(python3 -c 'import os; print(*sorted(os.sched_getaffinity(0)), sep="\n")')
exec ip netns exec "host$n" unshare --uts taskset -c "${cores[(n - 1) % ${#cores[@]}]}" sh -c "hostname host$n; $*"
END
chmod +x "$work"/{set-delay,enter}
export STARFMM_SET_DELAY=$work/set-delay
"$STARFMM_SET_DELAY" "$delay"

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp
export OMPI_MCA_btl_tcp_if_include=10.77.0.0/24 OMPI_MCA_oob_tcp_if_include=10.77.0.0/24
export OMPI_MCA_plm_rsh_agent=$work/enter OMPI_MCA_plm_rsh_no_tree_spawn=1
export PRTE_MCA_plm_ssh_agent=$work/enter PRTE_MCA_plm_ssh_no_tree_spawn=1
export STARPU_PERF_MODEL_DIR=$work/starpu
mpirun --host "$(IFS=, && echo "${names[*]}")" -n "$hosts" --bind-to none "$@"
