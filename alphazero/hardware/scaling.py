"""A recipe follows the budget and the machine, by two tables in its preset.

What is chosen here is stored with the rest of the recipe, so the run stays the same if it moves. A
run that counts iterations is the same everywhere.
"""

import re
from dataclasses import asdict
from typing import Any

from omegaconf import DictConfig

from alphazero.hardware.footprint import Crew, fitted
from alphazero.settings.declaration import Values, flattened
from alphazero.system.limits import usable_cores
from alphazero.training.config import RunSettings

# A preset's `on_cores.6.train.batch` is its batch from six cores on.
TABLE_ROW = re.compile(r"(on_cores|on_core_minutes)\.(\d+)\.(.+)")
# An iteration is long enough for every game in progress to make about this many moves.
_MOVES_A_NETWORK = 16


def _from_table(preset: Values, table: str, amount: float) -> dict[str, Any]:
    rows = [row for row in map(TABLE_ROW.fullmatch, preset) if row and row[1] == table]
    rows.sort(key=lambda row: int(row[2]))
    return {row[3]: preset[row[0]] for row in rows if amount >= int(row[2])}


def _chosen(preset: Values, cores: int, minutes: float) -> Values:
    values = _from_table(preset, "on_core_minutes", cores * minutes)
    for key, value in _from_table(preset, "on_cores", cores).items():
        values[key] = max(value, values[key]) if key in values else value
    return values


def _cores(node: DictConfig) -> int:
    """A cluster's size is not known yet, so there too it is the workers or this machine's."""
    return node.selfplay.workers or usable_cores()


def for_a_new_run(preset: Values, node: DictConfig, given: Values) -> Values:
    """Changes to the preset, fitted around what is `given`. `node` is the recipe without them."""
    if node.train.iterations:
        return {}
    cores = _cores(node)
    values: dict[str, Any] = _chosen(preset, cores, node.train.minutes)
    crew = Crew(cores, node.selfplay.games)
    if node.needs_gpu and node.selfplay.address is None:
        crew = fitted(node, crew, bool(node.selfplay.workers), "selfplay.games" in given)
        values |= {"selfplay.games": crew.games}
        values |= {"selfplay.workers": crew.workers} if crew.workers < cores else {}
    least = _MOVES_A_NETWORK * crew.workers * crew.games
    values["train.positions"] = max(values.get("train.positions", node.train.positions), least)
    return values


def for_a_longer_budget(preset: Values, node: DictConfig, stored: Values) -> Values:
    """Changes to a resumed run's `stored` recipe. Its network and the user's own choices stay."""
    minutes = stored.get("train.minutes", 0)
    if node.train.iterations or not isinstance(minutes, int | float):
        return {}
    if node.train.minutes <= minutes:
        return {}
    cores = _cores(node)
    was = flattened(asdict(RunSettings())) | preset | _chosen(preset, cores, minutes)
    return {
        key: value
        for key, value in _chosen(preset, cores, node.train.minutes).items()
        if not key.startswith("network.") and stored.get(key, was.get(key)) == was.get(key)
    }
