# A Ray cluster on hosts that you reach by ssh, on a network that you trust. Each host needs rsync
# and the same version of Python. Run `ray up` in this folder, after making the wheel:
#
#     pip wheel --no-deps --wheel-dir wheels PATH/TO/THE/CHECKOUT
#     ray up ssh-hosts.yaml

cluster_name: sdfl-ssh
auth_mode: token # `ray up` copies your ~/.ray/auth_token to the hosts

provider:
  type: local
  # EDIT: the host that runs your script and keeps the run folder.
  head_ip: 192.0.2.10
  # EDIT: the other hosts, as the head reaches them.
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  # EDIT: your account on the hosts.
  ssh_user: me
  # EDIT: a key without a passphrase, made for this cluster: the head gets a copy.
  ssh_private_key: ~/.ssh/sdfl_cluster

file_mounts:
  ~/sdfl/wheels: ./wheels

setup_commands:
  # EDIT: the Python to use, 3.11 or later.
  - test -d ~/sdfl/venv || python3 -m venv ~/sdfl/venv
  # EDIT: add the packages that your simulator imports.
  - ~/sdfl/venv/bin/pip install --force-reinstall ~/sdfl/wheels/*.whl 'ray[default]==2.61.0'
  # Ray runs every command in a shell that reads ~/.bashrc. Without RAY_ADDRESS, a submitted script
  # would start a private Ray on the head.
  - echo 'export PATH=~/sdfl/venv/bin:$PATH RAY_ADDRESS=auto' > ~/sdfl/environment
  - grep -qs sdfl/environment ~/.bashrc || printf '\n. ~/sdfl/environment\n' >> ~/.bashrc

# `ray stop` ends every Ray process of your account on the host.
head_start_ray_commands:
  - ray stop
  # Ray's second autoscaler counts the head as a worker, and so leaves one host unused.
  - >-
    RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
