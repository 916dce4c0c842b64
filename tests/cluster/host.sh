#!/usr/bin/env bash
# The first process of a test host, inside its own namespaces: host.sh WORK NAME ADDRESS
set -euo pipefail
work=$1 name=$2 address=$3
source "$work/scripts/machine.sh"
become_machine "$name"
until ip link show "to-$name" >/dev/null 2>&1; do sleep 0.1; done
ip addr add "$address/24" dev "to-$name"
ip link set "to-$name" up
ip route add default via 10.77.0.1

cp "$work/key.pub" ~/authorized_keys
# The package source: a folder of wheels in place of the index.
mkdir -p ~/.config/pip
printf '[global]\nno-index = true\nfind-links = %s\n' "$work/wheels" >~/.config/pip/pip.conf
echo "export PATH=$BASE_PYTHON:\$PATH PIP_CONFIG_FILE=~/.config/pip/pip.conf" >~/.bashrc
echo 'source ~/.bashrc' >~/.profile

mkdir /run/sshd
/usr/sbin/sshd -D -e -f /dev/null -h "$work/host-key" -o StrictModes=no -o UsePAM=no \
  -o PasswordAuthentication=no -o AuthorizedKeysFile="$HOME/authorized_keys" &
wait # this shell stays to reap orphans
