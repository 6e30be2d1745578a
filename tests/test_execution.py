"""A job that runs meanwhile is one of the workers, and acts as if it had run where it is waited for."""

import threading
import time

import pytest

from neuropipe import InputError, workers
from neuropipe.core.execution import meanwhile, parallel_map, sending_warnings, warn


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_no_more_threads_work_than_there_are_workers(jobs):
    busy, counts = set(), []

    def work(seconds):
        busy.add(threading.get_ident())
        counts.append(len(busy))
        time.sleep(seconds)
        busy.remove(threading.get_ident())
        return seconds

    with workers(jobs), meanwhile(lambda: work(0.2)) as wait:
        assert parallel_map(lambda _: parallel_map(work, [0.01] * 2), range(8)) == [[0.01] * 2] * 8
        assert wait() == 0.2
    assert max(counts) <= jobs


@pytest.mark.parametrize("jobs", [1, 2])
def test_warnings_and_errors_come_when_the_job_is_waited_for(jobs):
    def fail():
        raise InputError("late")

    heard = []
    with workers(jobs), sending_warnings(heard.append):
        with meanwhile(lambda: warn("second")) as wait:
            time.sleep(0.05)
            warn("first")
            wait()
        with meanwhile(fail) as wait:
            warn("third")
            with pytest.raises(InputError, match="late"):
                wait()
    assert heard == ["first", "second", "third"]


def test_the_largest_start_first_and_results_and_errors_keep_their_order():
    started = []

    def work(size):
        started.append(size)
        time.sleep(0.02)
        if size < 0:
            raise InputError(f"size {size}")
        return size

    with workers(2):
        assert parallel_map(work, [1, 2, 3, 9, 8], size=abs) == [1, 2, 3, 9, 8]
        assert set(started[:2]) == {8, 9}
        with pytest.raises(InputError, match="size -1"):
            parallel_map(work, [-1, 2, -9], size=abs)


def test_a_job_meanwhile_uses_several_workers_but_no_more_than_there_are():
    busy, counts = set(), []

    def work(_):
        busy.add(threading.get_ident())
        counts.append(len(busy))
        time.sleep(0.02)
        busy.remove(threading.get_ident())

    def nested():
        with meanwhile(lambda: parallel_map(work, range(12))) as inner:
            return parallel_map(work, range(12)) + inner()

    with workers(3), meanwhile(nested) as wait:
        for turn in range(5):
            work(turn)
        assert len(wait()) == 24
    assert max(counts) == 3
