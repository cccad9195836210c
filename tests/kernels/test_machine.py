"""Cores and memory under control groups and Slurm, on a made-up /proc and /sys."""

import os

import pytest

from rlugpu_kernels import machine

GIB = 1 << 30


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    """A machine with 64 cores and 8 GiB free."""

    def lay_out(groups, mounts, files):
        lines = (f"30 20 0:25 {root} {tmp_path}/{rest}" for root, rest in mounts)
        files |= {"proc/self/cgroup": groups, "proc/self/mountinfo": "\n".join(lines)}
        for name, text in (files | {"proc/meminfo": f"MemAvailable: {8 << 20} kB"}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "PROC", tmp_path / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    machine._allowed_cores.cache_clear()
    yield lay_out
    machine._allowed_cores.cache_clear()


@pytest.mark.parametrize(
    ("quota", "cores"), [("max", 64), (400_000, 4), (250_000, 2), (10_000, 1), ("damaged", 64)]
)
def test_the_limits_of_a_group_above_hold(lay_out, quota, cores):
    files = {
        "v2/job/cpu.max": f"{quota} 100000",
        "v2/job/step/cpu.max": "max 100000",
        "v2/job/memory.max": 2 * GIB,
        "v2/job/memory.stat": f"anon {GIB}\nfile {GIB}",
        "v2/job/step/memory.max": "max",
        "v2/other/cpu.max": "100000 100000",
    }
    lay_out("0::/job/step", [("/", "v2 rw shared:9 - cgroup2 cgroup2 rw")], files)
    assert (machine.cores(), machine.cores(3), machine.free_memory()) == (cores, min(cores, 3), GIB)


@pytest.mark.parametrize(("quota", "cores"), [(300_000, 3), (-1, 64)])
def test_version_1_in_a_container_that_sees_only_its_own_group(lay_out, quota, cores):
    mounts = [
        ("/docker/a", "cpu rw - cgroup cgroup rw,cpu,cpuacct"),
        ("/docker/a", "memory rw - cgroup cgroup rw,memory"),
    ]
    files = {
        "cpu/cpu.cfs_quota_us": quota,
        "cpu/cpu.cfs_period_us": 100_000,
        "memory/memory.limit_in_bytes": GIB,
        "memory/memory.stat": f"rss 0\ntotal_rss {GIB // 4}",
    }
    lay_out("5:cpu,cpuacct:/docker/a\n4:memory:/docker/a", mounts, files)
    assert (machine.cores(), machine.free_memory()) == (cores, 3 * GIB // 4)


def test_slurm_without_control_groups(lay_out, monkeypatch):
    lay_out("", [], {})
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    assert machine.cores() == 6
