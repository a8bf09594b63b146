#!/usr/bin/env bash
# on-slurm.sh COMMAND...: runs a command beside a Slurm of one node, which has a loopback of its own and ends with it.
set -euo pipefail
if (($$ != 1)); then
  exec unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
ip link set lo up
# Slurm resolves no address, not even loopback's, on a machine that has no other.
ip address add 127.0.0.2/8 dev lo
hostname localhost
mount -t tmpfs -o mode=755 tmpfs /run
work=/run/cluster
mkdir -p "$work"/{state,spool} /run/munge

head -c 128 /dev/urandom >"$work/key"
chmod 600 "$work/key"
munged --force --key-file="$work/key" --log-file="$work/munged.log" --seed-file="$work/seed"

export SLURM_CONF=$work/slurm.conf
echo CgroupPlugin=cgroup/v1 >"$work/cgroup.conf"
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
MpiDefault=none
MailProg=/bin/true
SchedulerParameters=batch_sched_delay=0
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=all Nodes=ALL Default=YES State=UP
END
slurmctld
slurmd
for ((try = 0; try < 30; ++try)); do
  if [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; then
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader UCX_TLS=self,sm "$@"
    exit
  fi
  sleep 1
done
tail -n 20 "$work"/*.log >&2
echo "on-slurm.sh: Slurm did not start" >&2
exit 1
