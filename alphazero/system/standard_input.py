"""Standard input for a process that listens on one thread while it works on another."""

import os
import sys
from io import BufferedReader


def take_standard_input() -> BufferedReader:
    """Move standard input to a handle of our own, and leave the null device in its place.

    On Windows a read that waits on a pipe blocks every other use of that handle. Libraries look at
    standard input as they load, so any late import would hang (numpy/numpy#24290).
    """
    own = os.dup(0)
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    if sys.platform == "win32":
        import msvcrt

        msvcrt.setmode(own, os.O_BINARY)
    return open(own, "rb")
