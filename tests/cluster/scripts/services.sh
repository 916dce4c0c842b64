# shellcheck shell=bash
# The daemons that a test host can run.

serve_ssh() {
  cp "$WORK/key.pub" ~/authorized_keys
  # The package source: a folder of wheels in place of the index.
  printf '[global]\nno-index = true\nfind-links = %s\n[install]\ncompile = false\n' \
    "$WORK/wheels" >~/pip.conf
  echo "export PATH=$BASE_PYTHON:\$PATH PIP_CONFIG_FILE=~/pip.conf" >~/.bashrc
  echo "export RAY_gcs_rpc_server_reconnect_timeout_s=15" >>~/.bashrc # shortens the test's last wait
  env | sed -n 's/^OPENBLAS_/export &/p' >>~/.bashrc
  echo 'source ~/.bashrc' >~/.profile
  mkdir /run/sshd
  /usr/sbin/sshd -D -e -f /dev/null -h "$WORK/host-key" -o StrictModes=no -o UsePAM=no \
    -o PasswordAuthentication=no -o AuthorizedKeysFile="$HOME/authorized_keys" &
}

serve_munge() {
  mkdir /run/munge
  munged --foreground --force --key-file="$WORK/munge.key" --seed-file=/run/munge/seed &
  await test -S /run/munge/munge.socket.2
}

serve_slurm() {
  mount -t tmpfs tmpfs /sys/fs/cgroup # the real machine's are not Slurm's to touch
  serve_munge
  slurmd -D &
}

# For a host on which commands are only run by `on`.
serve_nothing() { sleep infinity & }
