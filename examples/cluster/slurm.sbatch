#!/bin/bash
# Runs a `sweep` command on a Ray cluster made of a Slurm job's nodes. With the environment active:
#
#   sbatch --nodes=4 examples/cluster/slurm.sbatch run mine.toml --out runs/mine
#
# The environment and the output folder must be on a disk that the nodes share. A requeued job
# resumes, and the job requeues itself two minutes before its time limit. See docs/clusters.md.
#
# Ask for 1 GB a CPU, with --mem or --mem-per-cpu. Neither is set here, as sbatch would then refuse
# the other. In a job array, %a in an argument stands for the task's number.
#
#SBATCH --job-name=entropy-sweep
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
most_requeues=10

if ! hash sweep ray 2>/dev/null; then
  echo "error: sweep or ray is not on the path; activate the environment before sbatch" >&2
  exit 2
fi

# One task of an array has the array's own id, which scancel and scontrol take to mean all of them.
job=$SLURM_JOB_ID
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  set -- "${@//%a/$SLURM_ARRAY_TASK_ID}"
fi

# A token for this job alone, which is never on a disk or a command line.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
export GRPC_VERBOSITY=ERROR
unset RAY_ADDRESS

# start_node FOLDER OPTION...: Ray until SIGTERM. Nodes may be shared, so no port or folder is
# fixed. The folder holds sockets, and so must be local and have a short name.
start_node() {
  ulimit -Sn hard # the head needs two descriptors for each actor
  install -dm 700 "$1" || return
  # Without this file in its home, a head asks cloud metadata addresses where it is.
  echo 'provider: {type: local}' >"$1/ray_bootstrap_config.yaml"
  PYTHONUSERBASE=${PYTHONUSERBASE:-~/.local} XDG_CACHE_HOME=${XDG_CACHE_HOME:-~/.cache} HOME=$1 \
    ray start --block --temp-dir="$1" --num-cpus="$SLURM_CPUS_PER_TASK" \
    --object-store-memory=500000000 --min-worker-port=0 --max-worker-port=0 \
    --dashboard-agent-listen-port=0 --disable-usage-stats "${@:2}" >/dev/null &
  local ray=$!
  trap 'kill $ray 2>/dev/null || true' TERM
  while kill -0 $ray 2>/dev/null; do wait $ray || true; done # each signal ends a wait
  trap '' TERM
  # A worker that was just starting outlives Ray, and would make the folder again.
  for process in $(pgrep -u "$UID" -f "$1/session"); do kill -KILL "$process" || true; done
  rm -rf "$1"
}
export -f start_node

# Never `ray stop`: that would end the Ray of this user's other jobs too.
head='' driver=''
stop() {
  trap '' TERM USR1
  trap - EXIT # once the job is requeued, a second scancel would wait until it is killed
  if kill "$driver" 2>/dev/null; then wait "$driver" || true; fi
  kill "$head" 2>/dev/null || true
  scancel --quiet --signal=TERM "$job" 2>/dev/null || true # this job's steps
  wait
}
out_of_time() {
  stop
  if ((${SLURM_RESTART_COUNT:-0} < most_requeues)); then scontrol requeue "$job"; fi
  exit 130
}
trap stop EXIT
trap 'exit 130' TERM
trap out_of_time USR1

folder=$(mktemp -d /tmp/sweep-XXXXXXXX)
spare=$(python3 -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
start_node "$folder" --head --port=0 --include-dashboard=false --ray-client-server-port="$spare" &
head=$!
until [[ -s $folder/ray_current_cluster ]]; do
  kill -0 "$head" 2>/dev/null || { echo "error: Ray did not start" >&2 && exit 1; }
  sleep 0.5
done
address=$(<"$folder/ray_current_cluster")
echo "Ray's head is at $address"

# The run starts at once, and uses each of the other nodes as it joins.
if ((others = SLURM_JOB_NUM_NODES - 1)); then
  srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --export=ALL --wait=0 \
    --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 \
    bash -c 'start_node "$@"' - "$folder-node" --address="$address" &
fi

sweep "$@" --address "$address" &
driver=$!
wait "$driver"
