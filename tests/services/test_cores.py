"""Embedded work shares the cores, and the memory, among its threads."""

import threading
import time

import pytest

from wecfarm import InputError
from wecfarm_common.runtime.cores import cores_to_use, map_on_cores, using_cores
from wecfarm_common.runtime.machine import check_memory, usable_cores, usable_memory_bytes
from wecfarm_common.runtime.processes import process_pool


def test_calls_run_together_and_each_keeps_to_one_core():
    together = threading.Barrier(3, timeout=30)

    def call(item):
        together.wait()
        return item, cores_to_use()

    with using_cores(3):
        assert list(map_on_cores(call, range(6))) == [(item, 1) for item in range(6)]
    assert cores_to_use() == usable_cores()


def test_a_worker_process_keeps_to_one_core():
    with process_pool(1) as pool:
        assert pool.submit(cores_to_use).result() == 1


def test_calls_that_do_not_fit_together_take_turns():
    running, most = set(), []

    def call(item):
        check_memory(0.1 * usable_memory_bytes(), "first", "ask for less")
        check_memory(0.4 * usable_memory_bytes(), "second", "ask for less")
        running.add(item)
        time.sleep(0.01)
        most.append(len(running))
        running.remove(item)
        return item

    with using_cores(4):
        assert list(map_on_cores(call, range(8))) == list(range(8))
    assert most == [1] * 8


def test_a_call_that_could_never_fit_is_refused():
    def call(share):
        check_memory(share * usable_memory_bytes(), "positions_m", "use fewer devices")

    with using_cores(2), pytest.raises(InputError, match=r"^positions_m: .* use fewer devices"):
        list(map_on_cores(call, [0.1, 1.1]))
