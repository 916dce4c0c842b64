#!/usr/bin/env bash
# The first process of a test host, inside its own namespaces: host.sh NAME ADDRESS SERVICE
set -euo pipefail
source "$(dirname "$0")/machine.sh"
source "$scripts/services.sh"
become_machine "$1"
await ip link show "to-$1" >/dev/null 2>&1
ip addr add "$2/24" dev "to-$1"
ip link set "to-$1" up
ip route add default via 10.77.0.1 # a dead end
ulimit -Sn 1024                    # as on most machines
"$3"
touch "$WORK/$1.ready"
wait # this shell stays to reap orphans
