"""What must hold of a run's folder after any fault. The fault trials beside this file use it."""

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from alphazero.runs.folder import RunFolder
from alphazero.runs.replay_files import load_games


def check_whole(run: RunFolder) -> str:
    """Every iteration is there once, and so is every game. Returns a summary."""
    rows = run.read_metrics()
    every = list(range(1, run.load_state().iteration + 1))
    files = {number: load_games(path) for number, path in run.listed("replay")}
    games = [game for each in files.values() for game in each]
    # Two short games can be alike by chance. Long ones, down to their search values, cannot.
    long = [(it.moves.tobytes(), it.values.tobytes()) for it in games if len(it.plies) > 4]
    events = EventAccumulator(str(run.tensorboard)).Reload()
    charted = [point.step for point in events.Scalars("totals/iteration")]
    problems = {
        "metrics.jsonl has other iterations": [row["iteration"] for row in rows] != every,
        "TensorBoard has other iterations": charted != every,
        "the replay has other iterations": list(files) != every,
        "the replay has other games": [*map(len, files.values())] != [r["new_games"] for r in rows],
        "the total of games is wrong": len(games) != rows[-1]["games"],
        "a game is stored twice": len(set(long)) < len(long),
        "a file was damaged": any(run.path.rglob("*.damaged")),
    }
    if any(problems.values()):
        raise SystemExit("; ".join(text for text, found in problems.items() if found))
    return f"{len(every)} iterations and {len(games)} games, each stored once"
