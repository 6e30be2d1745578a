"""Feed damaged files to each reader, and random stacks of contours to `tile`, for longer than the tests do.

    python -m benchmarks.fuzz [READER|stacks]... [--seconds 600] [--stacks 2000] [--first-seed 0]

Seconds are processor time. A crash, a Python warning, or an input that takes over 10 s is a finding. Each
kind is printed once, with its seed: `--first-seed N --seconds 0` tries that one again.
"""

import argparse
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

import neuropipe
from tests.support.fuzzing import CASES, Fuzzer
from tests.support.stacks import TILE_OPTIONS, checked, random_stack

HANG_SECONDS = 10


class Hang(BaseException):
    pass


def hang(*_: object) -> None:
    raise Hang


def campaign(label: str, attempt: Callable[[int], bool], seeds: Iterable[int], seconds: float) -> int:
    started, tried, accepted, places = time.process_time(), 0, 0, set()
    for seed in seeds:
        tried += 1
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            accepted += attempt(seed)
        except KeyboardInterrupt:
            break
        except (Exception, Hang) as error:
            frames = traceback.extract_tb(error.__traceback__)
            frame = [
                f for f in frames if Path(neuropipe.__file__).parent in Path(f.filename).parents
            ] or frames
            place = f"{type(error).__name__} at {Path(frame[-1].filename).name}:{frame[-1].lineno}"
            if place not in places:
                places.add(place)
                print(f"  {label}, seed {seed}: {place}: {str(error)[:150]!a}", flush=True)
        signal.setitimer(signal.ITIMER_PROF, 0)
        if time.process_time() - started > seconds:
            break
    took = time.process_time() - started
    print(
        f"{label}: {tried:,} inputs in {took:.0f} s, {accepted:,} accepted, {len(places)} findings",
        flush=True,
    )
    return len(places)


def tiles(seed: int) -> bool:
    options = neuropipe.TileOptions(**TILE_OPTIONS[seed % len(TILE_OPTIONS)])
    return bool(checked(neuropipe.tile(random_stack(seed), options)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", default=[*CASES, "stacks"], help=", ".join(CASES))
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--stacks", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    signal.signal(signal.SIGPROF, hang)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Ends a campaign early, with its summary.
    findings = 0
    for target in given.targets:
        with tempfile.TemporaryDirectory() as folder, neuropipe.workers(1):
            if target == "stacks":
                tiles(0)  # Compiles the kernels.
                seeds = range(given.first_seed, given.first_seed + given.stacks)
                findings += campaign(target, tiles, seeds, float("inf"))
            else:
                attempt = Fuzzer(target, Path(folder)).attempt
                findings += campaign(target, attempt, count(given.first_seed), given.seconds)
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
