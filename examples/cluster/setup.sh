#!/usr/bin/env bash
# Installs ~/entropy-sweep into the environment ~/.entropy-sweep. `ray up` runs it on every node.
#
#   setup.sh REQUIREMENT...    # such as ray==2.61.0
#
# Nodes that share a home take turns, and those that come second find nothing to do.
set -euo pipefail
project=~/entropy-sweep venv=~/.entropy-sweep
PATH=${PATH//"$venv/bin:"/} # python3 is the machine's own, not the environment's

exec 9>"$venv.lock"
flock 9 || echo "this home has no flock, so nodes must not be set up at the same time" >&2

python=$(python3 -V)
source=$({
  echo "$@"
  cd "$project"
  find pyproject.toml actors analysis sweep -name __pycache__ -prune -o -type f -print0 |
    LC_ALL=C sort -z | xargs -0 sha256sum
} | sha256sum)

sound() { # the stamp is there only if the last installation ran to its end
  [[ -f $venv/stamp && $("$venv/bin/python" -V) == "$python" ]] &&
    "$venv/bin/python" -I -c 'import ray, sweep.driver'
}
if ! sound 2>/dev/null; then
  echo "building $venv with $python"
  python3 -m venv --clear "$venv"
fi
if [[ $(cat "$venv/stamp" 2>/dev/null) != "$source" ]]; then
  echo "installing $project; the first time, this takes a minute or two"
  rm -f "$venv/stamp"
  "$venv/bin/pip" install --quiet "$project" "$@"
  echo "$source" >"$venv/stamp"
fi

# Ray's own commands, `ray down` among them, must find `ray` on the path.
# shellcheck disable=SC2016
grep -qs '\.entropy-sweep/bin' ~/.bashrc || echo 'export PATH=~/.entropy-sweep/bin:$PATH' >>~/.bashrc
