"""Turning Ctrl-C, SIGTERM and a closing terminal into a request to stop in good order."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def _on_closing_a_windows_console(stop: Callable[[], None]) -> Iterator[None]:
    """Windows ends the process when the handler returns, or after five seconds."""
    if sys.platform == "win32":
        stopped, close_event = threading.Event(), 2

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
        def handler(event: int) -> bool:
            if event == close_event:
                stop()
                stopped.wait()
            return False

        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            stopped.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal calls `stop`. After it, Ctrl-C or SIGTERM raises KeyboardInterrupt."""
    is_stopping = False

    def on_signal(number: int, _: object) -> None:
        nonlocal is_stopping
        if is_stopping and number in (signal.SIGINT, signal.SIGTERM):
            raise KeyboardInterrupt
        is_stopping = True  # A closing terminal may send SIGHUP twice, which must not hurry us.
        stop()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)  # It is ignored under `nohup`, and then stays so.
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                handlers.callback(signal.signal, number, signal.signal(number, on_signal))
            handlers.enter_context(_on_closing_a_windows_console(stop))
        yield
