"""The CPUs and the memory that this process may use, in a container or a job as well."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
SLURM_MEMORY = {
    "SLURM_MEM_PER_NODE": None,
    "SLURM_MEM_PER_CPU": "SLURM_CPUS_ON_NODE",
    "SLURM_MEM_PER_GPU": "SLURM_GPUS_ON_NODE",
}


def usable_cpus() -> int:
    """Ray would count the whole machine, whatever Slurm or `taskset` granted."""
    cpus = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    cpus.append(quota // period)
    with suppress(KeyError, ValueError):  # some Slurm sites grant CPUs without enforcing it
        cpus.append(int(os.environ["SLURM_CPUS_ON_NODE"]))
    return max(min(count or 1 for count in cpus), 1)


def granted_memory() -> int | None:
    """Bytes. Ray would see a container's limit, but not that of a Slurm job."""
    limits = []
    for group in _groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    for megabytes, count in SLURM_MEMORY.items():
        with suppress(KeyError, ValueError):
            limits.append(
                2**20 * int(os.environ[megabytes]) * int(os.environ[count] if count else 1)
            )
    # Slurm's 0 stands for the whole node.
    return min((each for each in limits if 0 < each < psutil.virtual_memory().total), default=None)


def used_memory_share() -> float:
    """Of the machine's memory or its container's, whichever is fuller. Caches do not count."""
    shares = [psutil.virtual_memory().percent / 100]
    for group, used, limit, prefix in (
        (CGROUPS, "memory.current", "memory.max", ""),
        (CGROUPS / "memory", "memory.usage_in_bytes", "memory.limit_in_bytes", "total_"),
    ):
        with suppress(OSError, ValueError, KeyError):
            parts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
            cached = int(parts[f"{prefix}inactive_file"]) + int(parts[f"{prefix}active_file"])
            shares.append(
                (int((group / used).read_text()) - cached) / int((group / limit).read_text())
            )
    return float(max(shares))


def _groups(controller: str) -> Iterator[Path]:
    """Its own control group and those above, in either version. A container sees only the top."""
    yield from (CGROUPS, CGROUPS / controller)
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (CGROUPS / controllers / each for each in (own, *own.parents))
