"""A Slurm controller and its nodes on test hosts."""

import re
import secrets

from hosts import HOME
from processes import wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost={controller}
SlurmUser=root
AuthType=auth/munge
StateSaveLocation=/run/slurm
SlurmdSpoolDir=/run/slurm
MailProg=/bin/true
MpiDefault=none
# Nothing confines a job here, so it has to keep to its CPUs by itself.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
# A requeued job waits for its last credential to expire.
AuthInfo=cred_expire=5
NodeName={nodes} CPUs=4 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
"""
ENDED = {"COMPLETED", "FAILED", "TIMEOUT", "CANCELLED", "NODE_FAIL"}


class Slurm:
    """The controller's host is also where the user submits."""

    def __init__(self, login, nodes):
        self.login, self.nodes = login, nodes
        text = CONFIGURATION.format(controller=login.name, nodes=",".join(n.name for n in nodes))
        key = secrets.token_hex(32)
        daemons = [self._start(login, "slurmctld", text, key)]
        daemons += [self._start(node, "slurmd", text, key) for node in nodes]
        wait_until(self._all_idle, "Slurm's nodes", *daemons)

    @staticmethod
    def _start(host, daemon, configuration, key):
        (host.tmp / "slurm.conf").write_text(configuration)
        (host.tmp / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (host.tmp / "munge.key").touch(mode=0o600)
        (host.tmp / "munge.key").write_text(key)
        return host.start(
            "mkdir -m 755 /run/munge /run/slurm && munged --key-file=/tmp/munge.key "
            "--log-file=/run/munge/log --seed-file=/run/munge/seed && "
            f"exec {daemon} -D -f /tmp/slurm.conf",
            root=True,
        )

    def run(self, command, **how):
        return self.login.run(f"export SLURM_CONF=/tmp/slurm.conf; {command}", **how).stdout

    def _all_idle(self):
        states = self.run("sinfo --noheader --Node --format=%T", check=False).split()
        return states == ["idle"] * len(self.nodes)

    def submit(self, arguments, cwd=HOME, env=None):
        return Job(self, int(self.run(f"sbatch --parsable {arguments}", cwd=cwd, env=env)))


class Job:
    def __init__(self, slurm, number):
        self.slurm, self.number = slurm, number

    def __getitem__(self, field):
        return re.search(rf"\b{field}=(\S*)", self.slurm.run(f"scontrol show job {self.number}"))[1]

    def update(self, change):
        self.slurm.run(f"scontrol update JobId={self.number} {change}", root=True)

    @property
    def seconds_run(self):
        hours, minutes, seconds = map(int, self["RunTime"].split(":"))
        return 3600 * hours + 60 * minutes + seconds

    @property
    def output(self):
        return self.slurm.run(f"cat {self['StdOut']}", check=False)

    @property
    def returncode(self):
        """None until the job has ended for good. As in a shell, signal N gives 128 + N."""
        if self["JobState"] not in ENDED:
            return None
        code, signal = map(int, self["ExitCode"].split(":"))
        return 128 + signal if signal else code

    def finish(self):
        wait_until(lambda: self.returncode is not None, "the job's end", self)
        return self

    def __repr__(self):
        return f"Slurm job {self.number}, {self['JobState']}\n{self.output[-5000:]}"
