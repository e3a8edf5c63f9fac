"""Messages go to standard error, above any progress bar. Standard output is for results."""

import logging
import sys

from tqdm import tqdm


class _AboveTheBar(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        tqdm.write(prefix + record.getMessage(), file=sys.stderr)


def show_messages() -> None:
    logger = logging.getLogger("alphazero")
    if not logger.handlers:
        logger.addHandler(_AboveTheBar())
    logger.setLevel(logging.INFO)


def print_result(text: str) -> None:
    """A terminal's progress bar makes room for it."""
    if sys.stdout.isatty():
        tqdm.write(text)
    else:
        print(text, flush=True)


def progress_bar(total: int, done: int = 0, unit: str = "game") -> tqdm:
    """In a log file the bar is redrawn rarely."""
    interval = 0.2 if sys.stderr.isatty() else 30
    return tqdm(total=total, initial=done, unit=unit, leave=False, mininterval=interval, delay=1)


def bytes_bar(total: int) -> tqdm:
    """For a file that is being read, which takes a minute at most."""
    interval = 0.2 if sys.stderr.isatty() else 3
    return tqdm(total=total, unit="B", unit_scale=True, leave=False, mininterval=interval, delay=1)
