"""A first run has other processes compile the kernels of its later stages."""

import os
import subprocess
import sys

import numba
import pytest

from neuropipe.core.locks import try_lock
from neuropipe.geometry.jit import kernel
from neuropipe.pipeline import rehearsal
from neuropipe.pipeline.rehearsal import Rehearsal

STAGES = ["parse", "tile", "remesh", "meshmorph", "measure", "contacts", "export", "report"]
SLOW_KERNEL = """
import time
from numba.core import event
from neuropipe.geometry.jit import kernel

@kernel
def answer():
    return 42

class Slow(event.Listener):
    def on_start(self, _): time.sleep(3)
    def on_end(self, _): pass

event.register("numba:compile", Slow())
print(answer(), len(answer.stats.cache_hits))
"""


@pytest.fixture
def started(monkeypatch):
    """The processes of a rehearsal, each after the stages that it was given."""
    found, popen = [], subprocess.Popen

    def start(command, **streams):
        found.append((command[5:], popen(command, **streams)))
        return found[-1][1]

    monkeypatch.setattr(rehearsal.subprocess, "Popen", start)
    return found


@pytest.mark.parametrize(("spare", "count"), [(0, 0), (1, 1), (15, 2)])
def test_the_stages_are_shared_among_the_spare_cores_and_end_with_the_run(started, spare, count):
    with Rehearsal(STAGES, spare) as some:
        assert not started
        some.start()
        some.start()
    assert len(started) == count
    assert sorted(name for names, _ in started for name in names) == (sorted(STAGES[2:]) if spare else [])
    assert all(process.returncode is not None for _, process in started)


def test_a_process_finds_this_neuropipe_and_takes_the_toy_model_through(started, tmp_path, monkeypatch):
    """A failure would otherwise show only as a slow first run."""
    (tmp_path / "neuropipe.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    with Rehearsal(STAGES, 1) as some:
        some.start()
        assert [process.wait() for _, process in started] == [0]


def test_a_kernel_that_two_processes_need_is_compiled_by_one(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, tmp_path / "slow.py"]
    both = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) for _ in range(2)]
    assert sorted(process.communicate()[0] for process in both) == ["42 0\n", "42 1\n"]


def test_a_kernel_that_fails_to_compile_keeps_no_other_process_waiting(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @kernel
    def wrong():
        return "one" + 1

    with pytest.raises(numba.TypingError):
        wrong()
    (lock,) = tmp_path.rglob("*.lock")
    with try_lock(lock) as is_had:
        assert is_had


def test_a_run_goes_on_if_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-program")
    monkeypatch.setattr(rehearsal, "announce", (said := []).append)
    with Rehearsal(STAGES, 2) as some:
        some.start()
    assert said == ["No other process could be started to help compile: No such file or directory."]
