#!/usr/bin/env bash
# What a user does, from a laptop that can reach two test hosts and nothing else: laptop.sh WORK
set -euxo pipefail
work=$1
source "$work/scripts/machine.sh"
become_machine laptop
ip link add lab type bridge
ip addr add 10.77.0.1/24 dev lab
ip link set lab up

start_host() {
  unshare --net --pid --uts --mount-proc --fork --kill-child \
    bash "$work/scripts/host.sh" "$work" "$1" "$2" 2>"$work/$1.log" &
  until [[ $(readlink /proc/$!/ns/net) != "$(readlink /proc/self/ns/net)" ]]; do sleep 0.1; done
  ip link add "from-$1" type veth peer name "to-$1" netns $!
  ip link set "from-$1" master lab up
  until on "$2" true; do sleep 0.5; done
}
on() {
  ssh -qi "$work/key" -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null "root@$1" "${@:2}"
}
start_host head 10.77.0.2
start_host worker 10.77.0.3

cd "$work/checkout"
ray get-auth-token --generate >/dev/null
ray up --yes --disable-usage-stats cluster.yaml
until [[ $(ray exec cluster.yaml 'ray status') == *"/$((2 * $(nproc))).0 CPU"* ]]; do sleep 5; done

ray exec cluster.yaml 'ray job submit --no-wait -- python ~/entropy-sweep/examples/driver.py'
until grep -qs Finished "$work/status"; do
  ray exec cluster.yaml 'sweep status ~/runs/example' >>"$work/status" || true # too early, at first
  sleep 5
done
ray rsync-down cluster.yaml '~/runs/example/' "$work/fetched/"

on 10.77.0.2 ss -Hltn >"$work/listening"
on 10.77.0.2 "$BASE_PYTHON/python3 -c \"import urllib.request as r; r.urlopen('http://127.0.0.1:8265/api/jobs/')\"" \
  2>"$work/tokenless" || true

ray down --yes cluster.yaml
# That stops Ray on the head alone. A worker's ends once it gives up on the head.
for _ in {1..36}; do
  for address in 10.77.0.2 10.77.0.3; do on "$address" ps -eo comm; done >"$work/left"
  grep -q raylet "$work/left" || break
  sleep 5
done
