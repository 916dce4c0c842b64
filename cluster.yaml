# A Ray cluster on a lab's own machines. Fill in the four lines marked "yours", then from this folder:
#
#   ray get-auth-token --generate    # once
#   ray up cluster.yaml
#
# Each machine needs SSH, rsync, and the same python3 to its last digit, 3.11 or later, with venv.
# See docs/clusters.md.
cluster_name: entropy-sweep

provider:
  type: local
  head_ip: HEAD_ADDRESS # yours
  worker_ips: [WORKER_ADDRESS] # yours: any number, with commas between

auth:
  ssh_user: SSH_USER # yours
  ssh_private_key: SSH_KEY # yours, such as ~/.ssh/id_ed25519; the head gets a copy to reach the workers

# This checkout is copied to every machine and installed there.
file_mounts:
  ~/entropy-sweep: .
rsync_exclude: ["**/.git", "**/.git/**"]
rsync_filter: [.gitignore]

setup_commands:
  # Every node must have the same Ray, however late it is set up.
  - bash ~/entropy-sweep/examples/cluster/setup.sh ray==2.61.0
head_setup_commands:
  - ~/.entropy-sweep/bin/python ~/entropy-sweep/examples/cluster/same_python.py

head_start_ray_commands:
  - ray stop
  # The head needs two file descriptors for each actor.
  # Under Ray's default autoscaler (v2), the workers of a `local` provider never join.
  - >-
    ulimit -Sn hard;
    RAY_enable_autoscaler_v2=0 RAY_AUTH_MODE=token
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -Sn hard; RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
