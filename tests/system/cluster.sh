#!/usr/bin/env bash
# cluster.sh ALEA: starts a Slurm of one node on loopback, runs an experiment as a job array, and compares with a plain run.
set -euo pipefail
[[ $(id -u) == 0 ]] || { echo "Slurm's daemons need root; try sudo make test-cluster" >&2 && exit 1; }
alea=$(realpath "$1")
experiment=$(realpath examples/retry.yaml)
scratch=$(mktemp -d)
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
cd "$scratch"
mkdir controller node

(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --force --socket "$scratch/munge" --key-file munge.key --pid-file munge.pid --seed-file munge.seed \
  2>munge.log &
daemons+=($!)

host=$(hostname -s)
export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=alea
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$scratch/munge
SlurmUser=root
StateSaveLocation=$scratch/controller
SlurmdSpoolDir=$scratch/node
SlurmctldPidFile=$scratch/controller.pid
SlurmdPidFile=$scratch/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=1
PartitionName=all Nodes=ALL Default=YES State=UP
END
until [[ -S munge ]]; do sleep 0.1; done
slurmctld -D 2>controller.log &
daemons+=($!)
slurmd -D 2>node.log &
daemons+=($!)

"$alea" run "$experiment" --output array --slurm 3 >job.sh
timeout 120 sbatch --wait job.sh || { tail -n 20 ./*.log slurm-*.out >&2 && exit 1; }
"$alea" run "$experiment" --output array --merge >/dev/null
"$alea" run "$experiment" --output plain >/dev/null
for file in results.csv results.jsonl manifest.json; do cmp "array/$file" "plain/$file"; done
echo "A job array of $(grep -l '^Ran' slurm-*.out | wc -l) shards gave the same results as a plain run."
