"""A tournament's results as rows, as a cross-table and as a plot."""

import io
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.figure import Figure

from alphazero.arena.games import Pair
from alphazero.arena.match import pair_score
from alphazero.arena.ratings import fit_ratings
from alphazero.arena.tournament import Pairing
from alphazero.players.player import PlayerSpec

Row = dict[str, Any]


def standings(specs: Sequence[PlayerSpec], results: Mapping[Pairing, Sequence[Pair]]) -> list[Row]:
    """The strongest first."""
    scores = {pairing: [pair_score(pair) for pair in pairs] for pairing, pairs in results.items()}
    against: list[dict[str, float]] = [{} for _ in specs]
    forfeits: Counter[int] = Counter()
    for (a, b), pairs in results.items():
        against[a][specs[b].name] = fmean(scores[a, b])
        against[b][specs[a].name] = 1 - fmean(scores[a, b])
        games = (game for pair in pairs for game in pair)
        forfeits.update(b if game.score else a for game in games if game.record.forfeit)
    rows = [
        {
            "name": spec.name,
            "elo": elo.value,
            "elo_low": elo.low,
            "elo_high": elo.high,
            "score": fmean(against[index].values()),
            "forfeits": forfeits[index],
            "minutes": None if spec.training_seconds is None else spec.training_seconds / 60,
            "against": against[index],
        }
        for index, (spec, elo) in enumerate(
            zip(specs, fit_ratings(len(specs), scores), strict=True)
        )
    ]
    return sorted(rows, key=lambda row: -row["elo"])


def cross_table(rows: Sequence[Row]) -> str:
    """Each row's score in percent against each column."""
    width = max(len(row["name"]) for row in rows)
    columns = "".join(f"{place:>5}" for place in range(1, len(rows) + 1))
    lines = [f"{'':>3} {'player':<{width}} {'Elo':>6} {'95%':>5} {'score':>6}{columns}"]
    for place, row in enumerate(rows, 1):
        scores = (row["against"].get(other["name"]) for other in rows)
        cells = "".join(f"{'-':>5}" if each is None else f"{100 * each:>5.0f}" for each in scores)
        margin = f"±{row['elo_high'] - row['elo']:.0f}"
        forfeits = f"  ({row['forfeits']} lost by forfeit)" if row["forfeits"] else ""
        lines.append(
            f"{place:>3} {row['name']:<{width}} {row['elo']:>+6.0f} {margin:>5} "
            f"{row['score']:>6.0%}{cells}{forfeits}"
        )
    return "\n".join(lines)


def elo_plot(rows: Sequence[Row]) -> bytes:
    """Elo against training time: a curve for each run, and a level line for any other player."""
    figure = Figure((8, 5), dpi=110, layout="constrained")
    axes = figure.add_subplot(xlabel="training time (minutes)", ylabel="Elo, with 95% intervals")
    runs = defaultdict(list)
    for index, row in enumerate(rows):
        if row["minutes"] is None:
            axes.axhline(row["elo"], color="grey", linewidth=0.8, linestyle="--")
            name = f"{row['name'][-40:]} (±{row['elo_high'] - row['elo']:.0f})"
            place, where = (0.01, 0.34, 0.67)[index % 3], axes.get_yaxis_transform()
            axes.text(
                place, row["elo"], name, transform=where, va="bottom", size=8, parse_math=False
            )
        else:
            path = Path(row["name"])
            folder = path.parent.parent if path.parent.name == "generations" else path.parent
            runs[folder.name + "".join(path.name.partition("@")[1:]) or "."].append(row)
    for label, run in runs.items():
        points = sorted((row["minutes"], row["elo"], row["elo_high"] - row["elo"]) for row in run)
        minutes, elos, margins = zip(*points, strict=True)
        axes.errorbar(
            minutes, elos, margins, marker="o", capsize=3, label=label.replace("$", r"\$")
        )
    axes.set_xlim(left=-0.02 * axes.get_xlim()[1])
    if runs:
        axes.legend(loc="lower right")
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
