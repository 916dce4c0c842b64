# Gives the current namespaces a name, a home and temporary folders of their own.
become_machine() {
  export HOME=$work/homes/$1
  mkdir -p "$HOME" "$work/tmp/$1"
  hostname "$1"
  echo "root:x:0:0::$HOME:/bin/bash" >"$work/tmp/$1.passwd"
  grep -v '^root:' /etc/passwd >>"$work/tmp/$1.passwd"
  mount --bind "$work/tmp/$1.passwd" /etc/passwd
  printf '127.0.0.1 localhost\n10.77.0.1 laptop\n10.77.0.2 head\n10.77.0.3 worker\n' >"$work/tmp/$1.hosts"
  mount --bind "$work/tmp/$1.hosts" /etc/hosts
  mount --bind "$work/tmp/$1" /tmp
  mount -t tmpfs tmpfs /run
  mount -t tmpfs tmpfs /dev/shm
  ip link set lo up
}
