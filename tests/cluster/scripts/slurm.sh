#!/usr/bin/env bash
# What a user of Slurm does, from the login node. The job is requeued twice.
set -euxo pipefail
source "$(dirname "$0")/machine.sh"
source "$scripts/services.sh"
cd "$WORK"
export SLURM_CONF=$WORK/slurm.conf
cat >slurm.conf <<END
ClusterName=lab
SlurmctldHost=laptop
SlurmUser=root
StateSaveLocation=/run/slurm-state
SlurmdSpoolDir=/run/slurm-spool
AuthInfo=cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1
MailProg=/bin/true
NodeName=head,worker CPUs=1 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES
END
echo CgroupPlugin=cgroup/v1 >cgroup.conf
(umask 077 && head -c 128 /dev/urandom >munge.key)
start_lab serve_slurm
serve_munge
slurmctld -D >slurmctld.log 2>&1 &
idle() { [[ $(sinfo -h -t idle -o %D) == 2 ]]; }
await idle

# The same user's other Ray, on the usual ports, must be neither in the way nor stopped.
echo 'provider: {type: local}' >homes/head/ray_bootstrap_config.yaml
on head env RAY_AUTH_TOKEN=other ray start --head --num-cpus=0 --include-dashboard=false >/dev/null
rays() { pgrep --runstates DRS 'raylet|gcs_server|^ray' | xargs; }
rays >rays-before

job=$(sbatch --parsable --cpus-per-task=1 --mem=2G --output=job.log \
  "$ROOT/examples/cluster/slurm.sbatch" run long.toml --out run --no-figures)
shown() { scontrol show job "$job" | grep -qE "$1"; }
ended() { shown 'JobState=(COMPLETED|FAILED|CANCELLED)'; }
parts() { find run/parts -name '*.parquet' 2>/dev/null | wc -l; }
requeued() {
  await shown JobState=PENDING
  parts >>parts-kept
  scontrol update JobId="$job" StartTime=now+6
}

worker_has_read() { grep -qrs 10.77.0.3 run/parts || ended; }
await worker_has_read
shown JobState=RUNNING
address=$(sed -n "s/^Ray's head is at //p" job.log)
RAY_AUTH_TOKEN=other timeout 60 python -c \
  "import ray; ray._raylet.GcsClient(address='$address').get_all_node_info()" 2>wrong-token || true
scontrol requeue "$job" # as when it is preempted
requeued

resumed() { (($(parts) > $(<parts-kept))) || ended; }
await resumed
shown JobState=RUNNING
scancel --batch --signal=USR1 "$job" # as when its time is nearly up
requeued

await ended
scontrol show job "$job" >job
await idle

# The last task of an array has the array's own id. When its time is up, the other must go on.
array=$(sbatch --parsable --array=0-1 --nodes=1 --cpus-per-task=1 --mem-per-cpu=1G \
  --output=task-%a.log "$ROOT/examples/cluster/slurm.sbatch" run long.toml --out task-%a \
  --replicas 2000)
both_read() { [[ -d task-0/parts && -d task-1/parts ]]; }
await both_read
job=${array}_1
shown "^JobId=$array "
scancel --batch --signal=USR1 "$job"
await shown JobState=PENDING
scontrol show job "${array}_0" >other-task
scancel "$array"
none_queued() { [[ -z $(squeue -h) ]]; } # a node is idle while its job is still completing
await none_queued
rays >rays-after
find tmp/head tmp/worker -maxdepth 1 -name 'sweep-*' >folders-left
