# An autoscaling cluster on AWS with spot workers. It passes Ray's schema, but HAS NOT BEEN RUN ON AWS.
# From the root of the project, with boto3 installed and AWS credentials set:
#
#   ray get-auth-token --generate    # once
#   ray up examples/cluster-aws.yaml
#   ray exec examples/cluster-aws.yaml 'ray job submit --no-wait -- \
#     sweep run ~/entropy-sweep/mine.toml --out s3://YOUR_BUCKET/runs/mine'
#   sweep status s3://YOUR_BUCKET/runs/mine
#
# The run is kept in the bucket, so it outlives the head, and a new cluster resumes it.
#
# Make the bucket and these two first. Name them on the lines marked "yours":
#
# - A security group that admits its own members on every port, and SSH from your address alone.
#   Without SecurityGroupIds, Ray makes one with SSH open to the world.
# - An instance profile for the head. It must describe, run, tag and terminate instances; list the
#   bucket; and get, put and delete objects under runs/. The workers need nothing of S3. Without
#   IamInstanceProfile, Ray makes a role with full access to EC2 and S3.
#
# An account that has never used spot instances also lacks the role AWSServiceRoleForEC2Spot, which
# the head may not make. No worker starts until you have made it, once:
#
#   aws iam create-service-linked-role --aws-service-name spot.amazonaws.com
cluster_name: entropy-sweep
max_workers: 16
idle_timeout_minutes: 3

provider:
  type: aws
  region: eu-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0} # it drives, and takes no readings itself
    node_config:
      InstanceType: m7a.large
      ImageId: UBUNTU_24_04_AMI # yours: the id of Ubuntu 24.04 in your region
      SecurityGroupIds: [SECURITY_GROUP_ID] # yours
      IamInstanceProfile: {Arn: HEAD_PROFILE_ARN} # yours
      BlockDeviceMappings: [{DeviceName: /dev/sda1, Ebs: {VolumeSize: 50}}]
  spot:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7a.8xlarge
      ImageId: UBUNTU_24_04_AMI # yours
      SecurityGroupIds: [SECURITY_GROUP_ID] # yours
      BlockDeviceMappings: [{DeviceName: /dev/sda1, Ebs: {VolumeSize: 20}}]
      InstanceMarketOptions: {MarketType: spot}

file_mounts:
  ~/entropy-sweep: .
rsync_exclude: ["**/.git", "**/.git/**"]
rsync_filter: [.gitignore]

setup_commands:
  - sudo apt-get update -q && sudo apt-get -o DPkg::Lock::Timeout=300 install -qy python3-venv
  # Every node must have the same Ray, however late it starts. One image gives them one Python.
  - bash ~/entropy-sweep/examples/cluster/setup.sh ray==2.61.0 boto3
head_setup_commands: []

head_start_ray_commands:
  - ray stop
  # The head needs two file descriptors for each actor.
  - >-
    ulimit -Sn hard;
    RAY_AUTH_MODE=token
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -Sn hard; RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
