"""Real sshd on test hosts."""

from hosts import RAY_SETTINGS
from processes import wait_until

KEY = ".ssh/sdfl_cluster"
CONFIGURATION = """
HostKey /run/host_key
PidFile none
UsePAM no
PasswordAuthentication no
PermitRootLogin no
SetEnv {variables}
"""


def admit(client, hosts):
    """Start sshd on the hosts, and give the client a key that they accept."""
    client.run(f"mkdir -m 700 .ssh && ssh-keygen -q -t ed25519 -N '' -f {KEY}")
    variables = " ".join(f"{name}={value}" for name, value in RAY_SETTINGS.items())
    for host in hosts:
        host.write(".ssh/authorized_keys", (client.home / f"{KEY}.pub").read_text(), mode=0o600)
        (host.tmp / "sshd_config").write_text(CONFIGURATION.format(variables=variables))
        _start_sshd(host)


def _start_sshd(host):
    sshd = host.start(
        "mkdir -m 755 /run/sshd && ssh-keygen -q -t ed25519 -N '' -f /run/host_key && "
        "exec /usr/sbin/sshd -D -e -f /tmp/sshd_config",
        root=True,
    )
    wait_until(lambda: "listening" in sshd.stderr, f"sshd on {host.name}", sshd)
