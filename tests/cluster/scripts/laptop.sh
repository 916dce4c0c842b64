#!/usr/bin/env bash
# What a user of cluster.yaml does, from a laptop.
set -euxo pipefail
source "$(dirname "$0")/machine.sh"
start_lab serve_ssh
cd "$WORK/checkout"
ray get-auth-token --generate >/dev/null

# The head has a broken environment, and the worker another Python.
mkdir -p "$WORK/homes/head/.entropy-sweep/bin" "$WORK/other"
printf '#!/bin/sh\necho Python 3.11.99\n' >"$WORK/other/python3"
chmod +x "$WORK/other/python3"
echo "PATH=$WORK/other:\$PATH" >>"$WORK/homes/worker/.bashrc"
# Meanwhile two nodes that share the worker's home are set up at once.
cp -r . "$WORK/homes/worker/entropy-sweep"
for host in head worker; do
  on "$host" env -i HOME="$WORK/homes/worker" PATH="$BASE_PYTHON:/usr/bin:/bin" \
    PIP_CONFIG_FILE="$WORK/homes/worker/pip.conf" \
    bash -c "$(grep -o 'bash .*setup.sh.*' cluster.yaml)" >>"$WORK/shared-home" &
  setting_up+=($!)
done
ray up --yes --disable-usage-stats cluster.yaml >"$WORK/other-python" 2>&1 || true
for process in "${setting_up[@]}"; do wait "$process"; done
rm "$WORK/other/python3"

ray up --yes --disable-usage-stats cluster.yaml
both() { [[ $(on head ray status 2>/dev/null) == *"/$((2 * $(nproc))).0 CPU"* ]]; }
PAUSE=4 await both

ray exec cluster.yaml \
  'ray job submit --no-wait -- python ~/entropy-sweep/examples/driver.py ~/entropy-sweep/small.toml'
finished() {
  ray exec cluster.yaml 'sweep status ~/runs/example' >>"$WORK/status" || true # too early, at first
  grep -q Finished "$WORK/status"
}
PAUSE=6 await finished
ray rsync-down cluster.yaml '~/runs/example/' "$WORK/fetched/"

sweep run small.toml --out "$WORK/refused" --address 10.77.0.2:6379 2>"$WORK/not-a-node" || true
sweep run small.toml --out "$WORK/client" --address ray://10.77.0.2:10001 --no-figures

on head ss -Hltn >"$WORK/listening"
on head python -c "import urllib.request as r; r.urlopen('http://127.0.0.1:8265/api/jobs/')" \
  2>"$WORK/tokenless" || true
on head sh -c 'prlimit --pid "$(pgrep gcs_server)" --nofile --noheadings -o SOFT' >"$WORK/descriptors"

# That stops Ray on the head alone. A worker's ends once it gives up on the head.
ray down --yes cluster.yaml
stopped() { ! pgrep --runstates DRS 'raylet|gcs_server' >/dev/null; }
await stopped
