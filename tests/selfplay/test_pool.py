import os
import sys
from itertools import count, islice

import psutil
import pytest

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.network.backends import Backend
from alphazero.selfplay.pool import ProcessPool
from alphazero.selfplay.worker import SelfPlaySettings, SelfPlayTask
from tests.helpers import random_model


class Echo:
    def __init__(self, value):
        self.value = value

    def __call__(self, memory):
        print("noise on standard output")
        if self.value == "die":
            os._exit(7)
        if self.value == "refuse":
            raise UserError("no")
        return self.value, os.getpid()


def inspect(memory):
    session = memory._slots["evaluator"][1].session
    threads = session.get_session_options().intra_op_num_threads
    return (
        threads,
        os.environ["OMP_NUM_THREADS"],
        os.environ["ORT_DISABLE_TELEMETRY"],
        "torch" in sys.modules,
    )


def test_results_come_in_order_and_an_abandoned_run_does_not_leak():
    with ProcessPool(2) as pool:
        assert [value for value, _ in islice(pool.run(map(Echo, count())), 5)] == [0, 1, 2, 3, 4]
        values, pids = zip(*pool.run(map(Echo, "abcdef"), pinned=True), strict=True)
        assert values == tuple("abcdef")
        assert pids == pids[:2] * 3 and pids[0] != pids[1]
    assert not psutil.Process().children()


@pytest.mark.parametrize(("value", "message"), [("refuse", "no"), ("die", "exit code 7")])
def test_a_failing_worker_is_reported(value, message):
    with ProcessPool(1) as pool, pytest.raises(UserError, match=message):
        list(pool.run([Echo(value)]))


def test_a_worker_fills_its_batches_on_one_thread_without_pytorch():
    task = SelfPlayTask(random_model(Rules(9)), Backend.INT8, SelfPlaySettings(games=8), (0,), 100)
    with ProcessPool(1) as pool:
        harvest, facts = pool.run([task, inspect])
    assert harvest.evaluations / harvest.batches > 7
    assert facts == (1, "1", "1", False)
