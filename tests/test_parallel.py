"""The thread pool. Events, not sleeps, put the threads in the order that each test needs."""

import threading

import pytest

from learnifold import parallel
from learnifold.parallel import map_in_threads

PATIENCE = 60


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(parallel, "_requested", 3)


def is_caller():
    return threading.current_thread() is threading.main_thread()


def test_as_many_threads_as_asked_run_at_once_and_keep_the_order():
    together = threading.Barrier(3, timeout=PATIENCE)

    def meet(item):
        together.wait()
        return item, threading.get_ident()

    items, threads = zip(*map_in_threads(meet, range(9)), strict=True)
    assert items == tuple(range(9))
    assert len(set(threads)) == 3


def test_nested_and_serial_calls_stay_on_their_thread():
    def inner_threads(_, serial=False):
        used = map_in_threads(lambda _: threading.get_ident(), range(50), serial=serial)
        return set(used) - {threading.get_ident()}

    assert map_in_threads(inner_threads, range(4)) == [set()] * 4
    assert inner_threads(None, serial=True) == set()


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_on_any_thread_is_raised_once_all_have_stopped(in_caller):
    together, running = threading.Barrier(3, timeout=PATIENCE), set()

    def task(item):
        running.add(item)
        try:
            if item < 3:
                together.wait()
                if is_caller() == in_caller:
                    raise ZeroDivisionError
                sum(range(10**6))
        finally:
            running.remove(item)

    with pytest.raises(ZeroDivisionError):
        map_in_threads(task, range(20))
    assert not running
    assert not parallel.is_in_pool()


def test_ctrl_c_neither_waits_for_other_threads_nor_begins_new_items():
    together, release, begun, done = threading.Barrier(3, timeout=PATIENCE), threading.Event(), [], []

    def task(item):
        begun.append(item)
        together.wait()
        if is_caller():
            raise KeyboardInterrupt
        done.append(release.wait(PATIENCE))

    with pytest.raises(KeyboardInterrupt):
        map_in_threads(task, range(20))
    assert not done
    release.set()
    map_in_threads(lambda _: together.wait(), range(3))  # This needs both other threads free again.
    assert sorted(begun) == [0, 1, 2]


def test_pytorch_gets_its_threads_back():
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(3)
    try:
        assert map_in_threads(lambda _: torch.get_num_threads(), range(4)) == [1] * 4
        assert torch.get_num_threads() == 3
    finally:
        torch.set_num_threads(before)
