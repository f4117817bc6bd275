"""BLAS has one thread in every solve, and the user's number afterward, in any order."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import permutations

import pytest
from threadpoolctl import threadpool_limits

from efteam_ext._base import blas

# Each of three threads enters at its first turn, and leaves at its second.
ORDERS = sorted(set(permutations([0, 0, 1, 1, 2, 2])))


class Mkl(threading.local):
    internal_api, num_threads = "mkl", 2

    def set_num_threads(self, threads):
        self.num_threads = threads


@pytest.mark.parametrize("per_thread", [False, True])
def test_every_order(per_thread, monkeypatch):
    if per_thread:
        monkeypatch.setattr(blas, "_libraries", [Mkl()].copy)
    if not blas._libraries():
        pytest.skip("this BLAS has no setting")

    def seen(turn):
        return pools[turn].submit(lambda: {one.num_threads for one in blas._libraries()}).result()

    with ExitStack() as stack:
        pools = [stack.enter_context(ThreadPoolExecutor(1)) for _ in range(3)]
        stack.enter_context(threadpool_limits(2, "blas"))
        for order in ORDERS:
            inside = {}
            for turn in order:
                if turn in inside:
                    pools[turn].submit(inside.pop(turn).__exit__, None, None, None).result()
                else:
                    inside[turn] = blas.single_blas_thread()
                    pools[turn].submit(inside[turn].__enter__).result()
                assert all(seen(solving) == {1} for solving in inside)
            assert [seen(turn) for turn in range(3)] == [{2}] * 3
