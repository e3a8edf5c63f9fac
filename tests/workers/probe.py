"""A task that imports nothing into the worker that it looks at."""

import os
import sys


def inspect(cache):
    session = cache._slots["evaluator"][1].session
    threads = session.get_session_options().intra_op_num_threads
    return (
        threads,
        os.environ["OMP_NUM_THREADS"],
        os.environ["ORT_DISABLE_TELEMETRY"],
        "torch" in sys.modules or "ray" in sys.modules,
    )
