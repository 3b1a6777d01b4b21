"""Workers on this machine, with work of the tests' own."""

import gc
import os
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from hedgeplan.errors import InputError, NoOptimumError, WorkerError
from hedgeplan.progress import log
from hedgeplan.workers import mirrors
from hedgeplan.workers.mirrors import Lazy
from hedgeplan.workers.pool import Workers


@pytest.fixture(scope="module")
def workers():
    with closing(Workers(3)) as workers:
        yield workers


def test_results_come_in_the_order_of_the_tasks_each_from_its_home(workers):
    found = workers.map(lambda k: [k, os.getpid()], [(k,) for k in range(5)], [2, 0, 1, 2, 0])
    assert [k for k, _ in found] == [0, 1, 2, 3, 4]
    pids = [pid for _, pid in found]
    assert pids[1] == pids[4] == os.getpid() and pids[0] == pids[3] and len(set(pids)) == 3


def test_a_worker_makes_a_value_once_and_drops_it_with_the_lead(workers):
    def copies():
        return workers.map(lambda: [len(mirrors._copies)], [()], [1])[0][0]

    before, lazy = copies(), Lazy(os.urandom, (8,))
    first, again = (workers.map(lambda copy: [copy.value], [(lazy,)], [1]) for _ in range(2))
    assert first == again and "value" not in vars(lazy)
    assert copies() == before + 1
    del lazy
    gc.collect()
    assert copies() == before


@pytest.mark.parametrize("error", [InputError("a.csv: one", "b.csv: two"), NoOptimumError("unbounded", "No limit.")])
def test_an_error_reaches_the_lead_and_stops_the_others_who_then_work_on(workers, error):
    def work(fails):
        if fails:
            raise error
        while True:
            yield time.sleep(0.01)

    with pytest.raises(type(error)) as raised:
        workers.map(work, [(False,), (True,), (False,)], [0, 1, 2])
    assert (str(raised.value), vars(raised.value)) == (str(error), vars(error))
    assert workers.map(lambda k: [k], [(1,), (2,)], [1, 2]) == [[1], [2]]


def test_a_warning_of_several_workers_is_given_once(workers, caplog):
    workers.map(lambda: [log.warning("100%% of it is %s", "odd")], [(), ()], [1, 2])
    assert caplog.messages == ["100% of it is odd"]


@pytest.mark.parametrize(
    ("work", "cause"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os._exit(7), "status 7"), (lambda: bytes(1 << 60), "of memory")],
)
def test_a_failed_worker_gives_its_cause_and_is_replaced(work, cause):
    workers = Workers(2)
    with pytest.raises(WorkerError, match=cause):
        workers.map(work, [()], [1])
    assert workers.map(lambda: ["again"], [()], [1]) == [["again"]]


def test_a_worker_that_is_killed_in_the_middle_of_its_answer_is_reported():
    def large_answer(is_lead):
        if is_lead:  # It reads nothing meanwhile, so the worker is left with most of its answer unsent.
            return [time.sleep(0.5)]
        threading.Timer(0.2, os.kill, (os.getpid(), 9)).start()
        return [bytes(10_000_000)]

    workers = Workers(2)
    workers.map(list, [()], [1])
    with pytest.raises(WorkerError, match="was killed"):
        workers.map(large_answer, [(True,), (False,)], [0, 1])


def test_thrifty_workers_are_not_started_for_little():
    workers = Workers(4, is_thrifty=True)
    assert [workers.count_for(0.1), workers.count_for(0.1, 100), workers.count_for(0.001)] == [1, 4, 1]
    assert pickle.loads(pickle.dumps(workers)).count == 1


def test_threads_of_the_lead_take_turns(workers):
    def echoed(k):
        return workers.map(lambda sent: [time.sleep(0.002) or sent], [(k,)] * 3, [0, 1, 2])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(echoed, range(40))) == [[[k]] * 3 for k in range(40)]


def test_a_value_that_stayed_in_a_worker_can_be_had_by_all_in_the_middle_of_a_round():
    workers = Workers(3)
    workers.are_ranks = True  # Only those keep a value to themselves.
    values = [Lazy(os.getpid) for _ in range(2)]
    workers.keep(values, [1, 2])
    assert not any("value" in vars(lazy) for lazy in values)

    def read(one, other):
        time.sleep(0.05)
        yield one.value, other.value

    pids = [pid for (pid,) in workers.map(lambda: [os.getpid()], [(), ()], [1, 2])]
    assert workers.map(read, [values] * 3, [0, 1, 2]) == [[tuple(pids)]] * 3
