# shellcheck shell=bash
# Machines made of namespaces. They share the folder $WORK, and can reach only each other.
scripts=$(dirname "${BASH_SOURCE[0]}")

# Gives the current namespaces a name, a home and temporary folders of their own.
become_machine() {
  local own=$WORK/tmp/$1 path
  export HOME=$WORK/homes/$1
  mkdir -p "$HOME" "$own"
  hostname "$1"
  echo "root:x:0:0::$HOME:/bin/bash" >"$own.passwd"
  grep -v '^root:' /etc/passwd >>"$own.passwd"
  mount --bind "$own.passwd" /etc/passwd
  printf '127.0.0.1 localhost\n10.77.0.1 laptop\n10.77.0.2 head\n10.77.0.3 worker\n' >"$own.hosts"
  mount --bind "$own.hosts" /etc/hosts
  while read -r path; do # the checkout and Python stay in sight, even if they are under /tmp
    [[ $path == /tmp/* ]] || continue
    mkdir -p "$own/${path#/tmp/}"
    mount --bind "$path" "$own/${path#/tmp/}"
  done <<<"$IN_SIGHT"
  mount --rbind "$own" /tmp
  mount -t tmpfs tmpfs /run
  mount -t tmpfs tmpfs /dev/shm
  ip link set lo up
}

# The caller becomes the laptop, and two hosts each run this function of `services.sh`.
start_lab() {
  mkdir "$WORK/homes" && mount -t tmpfs tmpfs "$WORK/homes" # quick to fill, and to be rid of
  become_machine laptop
  ip link add lab type bridge
  ip addr add 10.77.0.1/24 dev lab
  ip link set lab up
  start_host head 10.77.0.2 "$1"
  start_host worker 10.77.0.3 "$1"
  await test -e "$WORK/head.ready" -a -e "$WORK/worker.ready"
}

declare -A hosts
start_host() {
  unshare --net --pid --uts --mount-proc --fork --kill-child \
    bash "$scripts/host.sh" "$@" >"$WORK/$1.log" 2>&1 &
  hosts[$1]=$!
  until [[ $(readlink /proc/$!/ns/net) != "$(readlink /proc/self/ns/net)" ]]; do sleep 0.1; done
  ip link add "from-$1" type veth peer name "to-$1" netns $!
  ip link set "from-$1" master lab up
}

# on HOST COMMAND...
on() {
  HOME=$WORK/homes/$1 nsenter --target "$(pgrep -P "${hosts[$1]}")" --net --pid --uts --mount "${@:2}"
}

# Tries a command until it succeeds, for five minutes at most.
await() {
  local - deadline=$((SECONDS + 300))
  set +x
  until "$@"; do
    ((SECONDS < deadline)) || return
    sleep "${PAUSE:-0.3}"
  done
}
