"""Use an installed copy of the product as a person would, on any system.

python scripts/system_trial.py FOLDER

It trains, resumes, stops a run with Ctrl-C, plays a match, drives the engine, asks the page for a
move, and evaluates through an inference process. `wine_trial.sh` runs it as on Windows.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import psutil

from alphazero.game.rules import Rules
from alphazero.inference.backends import CpuBackend, make_evaluator
from alphazero.inference.shared.device import SharedDevice, place_for_this_process
from alphazero.inference.shared.lifetime import inference_process
from alphazero.network.pretrained import pretrained_model
from alphazero.network.samples import sample_snapshots
from alphazero.runs.folder import RunFolder

PROGRAMS = Path(sysconfig.get_path("scripts"))
SUFFIX = ".exe" if sys.platform == "win32" else ""
ALPHAZERO, ENGINE = (f"{PROGRAMS / name}{SUFFIX}" for name in ("alphazero", "pbrain-alphazero"))
SECONDS = 900  # For any one step, which may have to compile the kernels
RUN = RunFolder(Path("checkpoints", "smoke"))
# Windows sends Ctrl-C to a whole console, so a helper joins that of the process to be stopped.
PRESS_CTRL_C = """import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)"""


def alphazero(*arguments: str) -> str:
    return subprocess.check_output([ALPHAZERO, *arguments], input="", text=True, timeout=SECONDS)


def started(*command: str) -> subprocess.Popen[str]:
    own_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, creationflags=own_console)


def press_ctrl_c(process: subprocess.Popen[str]) -> str:
    """Returns the rest of its output, once it and all that it started have gone."""
    family = psutil.Process(process.pid).children(recursive=True)
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(process.pid)], check=True)
    else:
        process.send_signal(signal.SIGINT)
    output, _ = process.communicate(timeout=120)
    assert not psutil.wait_procs(family, timeout=20)[1], "a process was left behind"
    return output


def train_and_resume() -> None:
    assert "train.minutes" in alphazero("train", "--help")
    assert "Finished after iteration 3" in alphazero("train", "preset=smoke")
    assert "Finished after iteration 6" in alphazero("train", "run=smoke")


def stop_a_run() -> None:
    before = len(RUN.read_metrics())
    trainer = started(ALPHAZERO, "train", "run=smoke", "train.minutes=10")
    while len(RUN.read_metrics()) == before:
        assert trainer.poll() is None
        time.sleep(0.2)
    assert "Stopped and saved" in press_ctrl_c(trainer)
    iterations = [row["iteration"] for row in RUN.read_metrics()]
    assert iterations == list(range(1, len(iterations) + 1))


def play_a_match() -> None:
    players = "pretrained@50", f"engine:{ENGINE}@50"
    report = json.loads(alphazero("match", *players, "games=4", "json=true"))
    assert report["games"] == 4 and not report["forfeits_a"] and not report["forfeits_b"], report


def drive_the_engine() -> None:
    engine = started(ENGINE)
    assert engine.stdin and engine.stdout
    four_in_a_row = "BOARD\n0,7,1\n9,9,2\n1,7,1\n9,11,2\n2,7,1\n11,9,2\n3,7,1\n12,12,2\nDONE"
    for question, answer in ("START 15", "OK"), (f"INFO timeout_turn 1000\n{four_in_a_row}", "4,7"):
        print(question, file=engine.stdin, flush=True)
        said = next(line for line in engine.stdout if not line.startswith(("MESSAGE", "DEBUG")))
        assert said.strip() == answer, said
    engine.communicate("END\n", timeout=20)
    assert engine.returncode == 0


def ask_the_page() -> None:
    server, opener = started(ALPHAZERO, "play", "port=0"), build_opener(ProxyHandler({}))
    assert server.stdout
    address = next(m[0] for line in server.stdout if (m := re.search(r"http://[\d.:]+", line)))
    assert "javascript" in opener.open(f"{address}/main.js").headers["content-type"]
    game = {"moves": [112]}
    question = json.dumps({"game": game, "player": "pretrained", "budget": 50}).encode()
    request = Request(f"{address}/api/analysis", question, {"content-type": "application/json"})
    assert json.loads(opener.open(request).readlines()[-1])["visits"] == 50
    press_ctrl_c(server)


def share_a_device() -> None:
    rules, shared = Rules(), SharedDevice("cpu", patience=SECONDS)
    model, snapshots = pretrained_model(rules), sample_snapshots(rules)
    _, exact = make_evaluator(model, rules, CpuBackend.FLOAT32).evaluate(snapshots)
    evaluator = make_evaluator(model, rules, shared)
    for _ in range(2):  # The second answer comes from a replacement.
        assert np.allclose(evaluator.evaluate(snapshots)[1], exact, atol=1e-3)
        process = inference_process(place_for_this_process(shared))
        assert process is not None
        process.kill()


def main() -> None:
    steps = (
        train_and_resume,
        stop_a_run,
        play_a_match,
        drive_the_engine,
        ask_the_page,
        share_a_device,
    )
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new one, in which the commands run")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True)
    os.chdir(folder)
    for step in steps:
        start = time.monotonic()
        step()
        print(f"{step.__name__}: passed in {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
