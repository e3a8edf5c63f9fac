import os
import subprocess
import sys
import time
from itertools import count, islice

import psutil
import pytest

from alphazero.errors import UserError
from alphazero.game.rules import Rules
from alphazero.inference.backends import CpuBackend
from alphazero.selfplay.config import SelfPlaySettings
from alphazero.selfplay.tasks import SelfPlayTask
from alphazero.workers.local import local_pool
from tests.helpers import random_model
from tests.workers.probe import inspect


class Echo:
    def __init__(self, value):
        self.value = value

    def __call__(self, cache):
        print("noise on standard output")
        if self.value == "die":
            os._exit(7)
        if self.value == "refuse":
            raise UserError("no")
        return self.value, os.getpid()


def test_results_come_in_order_and_an_abandoned_run_does_not_leak():
    with local_pool(2) as pool:
        assert [value for value, _ in islice(pool.run(map(Echo, count())), 5)] == [0, 1, 2, 3, 4]
        values, pids = zip(*pool.run(map(Echo, "abcdef"), pinned=True), strict=True)
        assert values == tuple("abcdef")
        assert pids == pids[:2] * 3 and pids[0] != pids[1]
    assert not psutil.Process().children()


@pytest.mark.parametrize(
    ("value", "message"), [("refuse", "^no$"), ("die", "keep failing.*exit code 7")]
)
def test_a_task_that_always_fails_stops_the_work_with_its_error(value, message):
    with local_pool(1) as pool, pytest.raises(UserError, match=message):
        list(pool.run([Echo(value)]))


def test_many_workers_that_die_at_once_do_not_stop_the_work():
    with local_pool(5) as pool:
        for worker in psutil.Process().children():
            worker.kill()
        assert [value for value, _ in pool.run([Echo(1)])] == [1]


def busy_for_longer_than_a_hang(cache):
    for _ in range(100):
        time.sleep(0.1)
        cache.heartbeat()
    return cache.serial


@pytest.mark.parametrize(("harm", "said"), [("kill", "signal 9"), ("suspend", "no progress")])
def test_a_dead_or_hung_worker_is_replaced_by_one_with_other_games(harm, said, caplog):
    settings = SelfPlaySettings(games=2)
    task = SelfPlayTask(random_model(Rules(9)), CpuBackend.FLOAT32, settings, (0,), 60)
    with local_pool(1, hang_seconds=8) as pool:
        before, (_, pid) = pool.run([task, Echo(0)])
        getattr(psutil.Process(pid), harm)()
        (after,) = pool.run([task], pinned=True)
        assert said in caplog.text and not psutil.pid_exists(pid)
        old, new = ({game.moves.tobytes() for game in each.games} for each in (before, after))
        assert old and new and not old & new
        if harm == "suspend":
            assert pool.submit(busy_for_longer_than_a_hang).result() == 1


def test_workers_exit_when_their_trainer_is_killed():
    program = (
        "from alphazero.workers.local import local_pool; from tests.workers.test_pool import *\n"
        "pool = local_pool(2); list(pool.run([Echo(0)])); print(flush=True)\n"
        "pool.submit(busy_for_longer_than_a_hang).result()"
    )
    with psutil.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as trainer:
        trainer.stdout.readline()
        workers = trainer.children()
        trainer.kill()
    _, alive = psutil.wait_procs(workers, timeout=20)
    assert len(workers) == 2 and all(each.status() == "zombie" for each in alive)


def test_a_worker_fills_its_batches_on_one_thread_without_pytorch():
    task = SelfPlayTask(
        random_model(Rules(9)), CpuBackend.INT8, SelfPlaySettings(games=8), (0,), 100
    )
    with local_pool(1) as pool:
        result, facts = pool.run([task, inspect])
    assert result.evaluations / result.batches > 7
    assert facts == (1, "1", "1", False)
