"""One seed gives one result, however the study is run and whatever goes wrong."""

import errno
import os
import signal
import subprocess
import sys
import threading

import pytest
import sympy as sp
from distributed import Client, LocalCluster

import censkit_core as ck

DESIGN = {
    "model": "weibull",
    "truth": {"scale": 2, "shape": 1.5},
    "schemes": ["type2(n=20, m=10)", "progressive(removals='10, 0*9')"],
    "replications": 60_000,
    "intervals": "wald",
    "rng": 7,
}
STUDY = ck.Study(**DESIGN)


@pytest.fixture(scope="module")
def expected():
    return STUDY.run().summary()


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_two_workers(expected):
    assert STUDY.run(workers=2).summary().equals(expected)


def test_a_dask_cluster(expected, client):
    assert STUDY.run(client=client).summary().equals(expected)


def test_the_command_line_reaches_a_scheduler(client, cli, tmp_path):
    (file := tmp_path / "study.toml").write_text('ready = "inverse_weibull"\nrng = 1')
    out = tmp_path / "out.json"
    arguments = "--scheduler", client.scheduler.address, "--replications", 20, "--output", out
    assert cli("study", file, *arguments).exit_code == 0
    local = ck.Study.ready("inverse_weibull", replications=20, rng=1).run()
    assert ck.load(out).summary().equals(local.summary())


def test_a_dask_worker_killed_mid_run(expected, client):
    alive = list(client.run(os.getpid).values())

    def kill_one(done, total):
        if done and len(alive) == 2:
            os.kill(alive.pop(), signal.SIGKILL)

    assert STUDY.run(client=client, progress=kill_one).summary().equals(expected)
    assert len(alive) == 1


def test_a_run_killed_with_sigkill_resumes(expected, tmp_path):
    code = f"""
import os, signal, censkit_core as ck
def die(done, total):
    if done > total / 3:
        os.kill(os.getpid(), signal.SIGKILL)
ck.Study(**{DESIGN}).run(checkpoint={str(tmp_path)!r}, progress=die)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    reports = []
    result = STUDY.run(checkpoint=tmp_path, progress=lambda done, total: reports.append(done))
    assert 40_000 < reports[0] < 120_000
    assert result.summary().equals(expected)


def test_a_truncated_block_alone_is_repeated(expected, tmp_path):
    STUDY.run(checkpoint=tmp_path)
    block = tmp_path / "block-0-5000.json"
    block.write_bytes(block.read_bytes()[:200])
    reports = []
    result = STUDY.run(checkpoint=tmp_path, progress=lambda done, total: reports.append(done))
    assert reports == [115_000, 120_000]
    assert result.summary().equals(expected)


def test_a_full_disk_loses_nothing(expected, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill_the_disk(done, total):
        if done == 20_000:
            monkeypatch.setattr(os, "fsync", full)

    with pytest.warns(UserWarning, match="No space left"):
        assert STUDY.run(checkpoint=tmp_path, progress=fill_the_disk).summary().equals(expected)
    monkeypatch.undo()
    assert len(list(tmp_path.iterdir())) == 1 + 4
    assert STUDY.run(checkpoint=tmp_path).summary().equals(expected)


def test_the_folder_of_another_study_is_refused(tmp_path):
    small = DESIGN | {"replications": 10}
    ck.Study(**small).run(checkpoint=tmp_path)
    for changes in ({"rng": 8}, {"truth": {"scale": 2, "shape": 3}}):
        with pytest.raises(ck.OptionError, match="different study"):
            ck.Study(**small | changes).run(checkpoint=tmp_path)


def test_cancelling_keeps_what_is_finished():
    cancel = threading.Event()
    result = STUDY.run(cancel=cancel, progress=lambda done, _: done >= 10_000 and cancel.set())
    assert (result.complete, result.finished) == (False, 10_000)
    first_blocks = ck.Study(**DESIGN | {"replications": 5000}).run()
    assert result.summary().equals(first_blocks.summary())


def test_a_law_defined_in_a_cell_reaches_the_workers(register):
    t, a = sp.symbols("t a")
    register(ck.Distribution("cubic", ["a"], cumulative_hazard=a * t**3, start=lambda _: {"a": 1}))
    study = ck.Study("cubic", {"a": 2}, "complete(n=5)", replications=6000, rng=1)
    assert study.run(workers=2).summary().equals(study.run().summary())
