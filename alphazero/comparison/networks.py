"""The networks of a finished run that are rated, as players."""

from dataclasses import replace
from pathlib import Path

from alphazero.comparison.design import TIME_SHARES
from alphazero.comparison.settings import ComparisonSettings
from alphazero.comparison.trainers import TrainingRun
from alphazero.comparison.variants import Variant
from alphazero.players.names import parse_player
from alphazero.players.network import NetworkSpec, PlaySettings
from alphazero.runs.folder import RunFolder


def rated_generations(folder: Path, by_iterations: bool) -> list[Path]:
    """The generation nearest to each of TIME_SHARES, ending with the last.

    That is the last generation and not `best.pt`, which would add the luck of the gate.
    """
    run = RunFolder(folder)
    paths = run.generations()
    clock = "iteration" if by_iterations else "seconds"
    spent = {0: 0.0} | {row["iteration"]: row[clock] for row in run.read_metrics()}
    times = {path: spent[int(path.stem)] for path in paths if int(path.stem) in spent}
    total = max(spent.values())

    def nearest(share: float) -> Path:
        return min(times, key=lambda path: abs(times[path] - share * total), default=paths[0])

    return [*map(nearest, TIME_SHARES[:-1]), paths[-1]]


def rated_player(
    run: TrainingRun, stage: int, baseline: Variant, settings: ComparisonSettings
) -> NetworkSpec:
    """The run's network at `TIME_SHARES[stage]`."""
    path = rated_generations(run.folder, by_iterations=settings.iterations is not None)[stage]
    spec = parse_player(f"{path.absolute()}@{settings.visits}", settings.device)
    assert isinstance(spec, NetworkSpec)
    name = f"{run.variant.key}/{run.folder.name} at {TIME_SHARES[stage]:.0%}"
    search = (run.variant if settings.own_search else baseline).settings.search
    return replace(spec, name=name, search=PlaySettings.as_in(search))
