"""Runs that are killed, interrupted, crowded or out of room lose nothing, and the next one carries on."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest

from neuropipe import InputError, read_model, run_pipeline
from neuropipe.pipeline.run_lock import locking
from neuropipe.storage import atomic
from tests.support.folders import folder_bytes
from tests.support.tiny_series import write_tiny_series

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")

PIPELINE = """input: series/tiny.ser
output: out
stages: [parse, resample, tile, remesh, meshmorph: {volume_fraction: 0.15}, validate, measure, export]
"""

# Loads the kernels with an unbroken run. Then, for each line read, a forked copy makes a run, and is killed
# after that many seconds or operations on files. A fresh process would spend nearly all its life on imports.
SERVER = """
import os, signal, sys, time
import neuropipe
from neuropipe.pipeline import checkpoint_file

checkpoint_file.INTERVAL = 0
neuropipe.run_pipeline("p.yaml", output="unbroken")
started = time.monotonic()
neuropipe.run_pipeline("p.yaml", output="unbroken", force=True)
print(time.monotonic() - started, flush=True)

def count(event, arguments):
    global left
    creates = event == "open" and arguments[2] & os.O_CREAT
    if creates or event in ("os.rename", "os.mkdir", "os.remove", "os.rmdir"):
        left -= 1
        if not left:
            os.kill(os.getpid(), signal.SIGKILL)

for line in sys.stdin:
    seconds, left, force = map(float, line.split())
    if not (child := os.fork()):
        sys.addaudithook(count)
        signal.setitimer(signal.ITIMER_REAL, seconds)  # Unhandled, it ends the process as a kill does.
        neuropipe.run_pipeline("p.yaml", force=bool(force))
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.fixture
def folder(tmp_path):
    write_tiny_series(tmp_path / "series", names="abc", side=500, sections=8)
    (tmp_path / "p.yaml").write_text(PIPELINE)
    return tmp_path


def command(*arguments):
    return [sys.executable, "-m", "neuropipe", *arguments]


def litter(folder):
    return [path.name for path in folder.rglob(".*") if path.suffix in (".partial", ".npz")]


def test_a_run_killed_at_random_moments_ends_with_the_same_bytes(folder):
    rng, endings = random.Random(0), []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVER], cwd=folder, **pipes) as server:

        def run(seconds=0, operations=0, force=False):
            print(seconds, operations, int(force), file=server.stdin, flush=True)
            endings.append(int(server.stdout.readline()))
            return endings[-1]

        whole_run = float(server.stdout.readline())
        expected = folder_bytes(folder / "unbroken" / "model")
        for attempt in range(40):
            force = bool(endings) and endings[-1] == 0
            if attempt % 2:
                run(seconds=rng.uniform(0.01, 0.6) * whole_run, force=force)
            else:
                run(operations=rng.randint(1, 40), force=force)
            if (folder / "out" / "model").exists():
                assert folder_bytes(folder / "out" / "model") == expected
        assert run() == 0
    assert set(endings) == {0, -signal.SIGKILL, -signal.SIGALRM} and endings.count(0) < 20
    for result in "model", "stages/export", "stages/measure":
        assert folder_bytes(folder / "out" / result) == folder_bytes(folder / "unbroken" / result)
    assert litter(folder / "out") == []


def test_with_no_room_the_last_good_outputs_stay_whole(folder):
    import resource

    run_pipeline(folder / "p.yaml")
    before = folder_bytes(folder / "out" / "model")
    full = subprocess.run(
        command("run", "p.yaml", "--set", "remesh.edge_length=30"),
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert full.returncode == 2 and "Traceback" not in full.stderr
    assert full.stderr.splitlines()[-1].startswith("Error: out/stages/remesh: cannot be written")
    assert folder_bytes(folder / "out" / "model") == before and litter(folder / "out") == []
    record = run_pipeline(folder / "p.yaml")
    assert {entry["status"] for entry in record["stages"]} == {"cached"}


def test_ctrl_c_does_not_wait_for_a_busy_worker(folder):
    program = """
import time
from neuropipe.cli.main import main
from neuropipe.core.execution import parallel_map
from neuropipe.core.stage import Stage

Stage.apply = lambda *_: parallel_map(lambda _: (print("busy", flush=True), time.sleep(600)), [1, 2])
main()
"""
    arguments = [sys.executable, "-c", program, "run", "p.yaml", "-j", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job starts with Ctrl-C ignored.
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = subprocess.Popen(arguments, cwd=folder, **pipes, **listening)
    try:
        process.stdout.readline()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and litter(folder / "out") == []


def test_a_second_run_on_one_folder_is_refused(folder):
    with locking(folder / "out"), pytest.raises(InputError, match="out: another run is using it"):
        run_pipeline(folder / "p.yaml")
    assert run_pipeline(folder / "p.yaml")["valid"]
    assert len(read_model(folder / "out" / "model").objects) == 3


def test_the_draft_of_a_living_writer_is_left_alone(tmp_path):
    with atomic.replacing_file(tmp_path / "slow") as slow:
        slow.write_text("slow")
        with atomic.replacing_file(tmp_path / "quick") as quick:
            quick.write_text("quick")
    assert folder_bytes(tmp_path) == {"slow": b"slow", "quick": b"quick"}


def test_an_output_that_was_moved_aside_by_a_killed_writer_is_put_back(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "a").write_text("old")
    program = """
import os, pathlib
from neuropipe.storage import atomic

atomic._exchange = lambda *_: False
rename = pathlib.Path.rename
pathlib.Path.rename = lambda *places: (rename(*places), os._exit(9))
with atomic.replacing_folder("model"):
    pass
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == 9
    assert not (tmp_path / "model").exists()
    atomic.clear_abandoned_drafts(tmp_path)
    assert folder_bytes(tmp_path) == {"model/a": b"old"}
