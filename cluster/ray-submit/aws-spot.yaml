# A Ray cluster on AWS: an on-demand head, and spot workers that come and go with the demand. Your
# machine needs boto3 and AWS credentials. Run `ray up` in this folder, after making the wheel:
#
#     pip wheel --no-deps --wheel-dir wheels PATH/TO/THE/CHECKOUT
#     ray up aws-spot.yaml

cluster_name: sdfl-aws
auth_mode: token # `ray up` copies your ~/.ray/auth_token to the nodes
# EDIT: the most workers that you will pay for at once.
max_workers: 10
idle_timeout_minutes: 5

provider:
  type: aws
  # EDIT: your region.
  region: eu-west-1
  cache_stopped_nodes: false # so `ray down` deletes the head's disk: fetch the results first

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {}
    node_config:
      InstanceType: m6i.xlarge
      # EDIT: an image of Ubuntu 24.04 for x86-64 in your region.
      ImageId: &image ami-00000000000000000
      # Without a group of yours, Ray makes one that opens ssh to every address.
      # EDIT: a group that admits ssh from your address, all traffic from itself, and nothing else.
      SecurityGroupIds: &groups [sg-00000000000000000]
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 50 }
  spot:
    resources: {}
    min_workers: 0
    node_config:
      # EDIT: the kind of machine that suits your simulator.
      InstanceType: c6i.4xlarge
      InstanceMarketOptions: { MarketType: spot }
      ImageId: *image
      SecurityGroupIds: *groups
      BlockDeviceMappings: *disk

file_mounts:
  ~/sdfl/wheels: ./wheels

setup_commands:
  - cloud-init status --wait || true # a new machine is still setting up its package sources
  # EDIT: add the system packages that your simulator needs.
  - sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv
  - test -d ~/sdfl/venv || python3 -m venv ~/sdfl/venv
  # EDIT: add the packages that your simulator imports, with versions: nodes install at any time.
  - ~/sdfl/venv/bin/pip install --force-reinstall ~/sdfl/wheels/*.whl 'ray[default]==2.61.0'
  # Ray runs every command in a shell that reads ~/.bashrc. Without RAY_ADDRESS, a submitted script
  # would start a private Ray on the head.
  - echo 'export PATH=~/sdfl/venv/bin:$PATH RAY_ADDRESS=auto' > ~/sdfl/environment
  - grep -qs sdfl/environment ~/.bashrc || printf '\n. ~/sdfl/environment\n' >> ~/.bashrc

head_setup_commands:
  - ~/sdfl/venv/bin/pip install boto3 # for the autoscaler

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
