"""Starting and stopping the installed commands, for the system trial and its GPU part."""

import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import IO

import psutil

PROGRAMS = Path(sysconfig.get_path("scripts"))
SUFFIX = ".exe" if sys.platform == "win32" else ""
ALPHAZERO, ENGINE = (f"{PROGRAMS / name}{SUFFIX}" for name in ("alphazero", "pbrain-alphazero"))
# Windows sends Ctrl-C to a whole console, so a helper joins that of the process to be stopped.
PRESS_CTRL_C = """import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)"""


def started(*command: str, stderr: IO[str] | None = None) -> subprocess.Popen[str]:
    own_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=stderr, text=True, creationflags=own_console
    )


def press_ctrl_c(process: subprocess.Popen[str]) -> str:
    """Returns the rest of its output, once it and all that it started have gone."""
    family = psutil.Process(process.pid).children(recursive=True)
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(process.pid)], check=True)
    else:
        process.send_signal(signal.SIGINT)
    output, _ = process.communicate(timeout=120)
    _, left = psutil.wait_procs(family, timeout=20)
    # In a container there may be no process that collects those that have ended.
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in left), "a process was left behind"
    return output
