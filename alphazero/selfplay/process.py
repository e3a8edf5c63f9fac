"""The main program of a worker process: read a task, run it, write the answer."""

import logging.handlers
import os
import pickle
import queue
import sys
import threading
import traceback
from contextlib import suppress

from alphazero.arena.tasks import Memory
from alphazero.errors import UserError
from alphazero.selfplay.pool import kill_descendants


def _read_tasks(tasks: queue.SimpleQueue[bytes]) -> None:
    """Input ends when the pool closes or its process dies. Then stop, even in mid-task."""
    with suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    _leave()


def _leave() -> None:
    kill_descendants(os.getpid())
    os._exit(0)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get in among the answers.
    warnings = logging.handlers.BufferingHandler(capacity=1000)
    logging.getLogger("alphazero").addHandler(warnings)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_tasks, args=(tasks,), daemon=True).start()
    memory = Memory()
    while True:
        result, error = None, None
        try:
            result = pickle.loads(tasks.get())(memory)
        except Exception as raised:
            failure = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
            error = raised if isinstance(raised, UserError) else failure
        try:
            pickle.dump((result, error, [each.getMessage() for each in warnings.buffer]), answers)
            answers.flush()
        except BrokenPipeError:
            _leave()
        warnings.flush()


if __name__ == "__main__":
    main()
