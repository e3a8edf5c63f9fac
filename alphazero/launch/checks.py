"""Trying all that a run's settings name outside the package, before any work depends on it."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from alphazero.errors import Damaged, UserError
from alphazero.players.names import parse_player
from alphazero.players.player import PlayerSpec
from alphazero.selfplay.starts import Starts
from alphazero.system.files import typed_path
from alphazero.training.config import RunSettings


class Inputs(NamedTuple):
    anchors: list[PlayerSpec]
    starts: Starts | None


def starts_of(settings: RunSettings) -> Starts | None:
    file = settings.selfplay.starts
    return Starts(typed_path(file), settings.game) if file else None


def checked_inputs(settings: RunSettings) -> Inputs:
    anchors = [parse_player(name) for name in settings.anchors.players]
    for anchor in anchors:
        anchor.check(settings.game)
    starts = starts_of(settings)
    if settings.loss.module or settings.optimiser.module or not settings.network.built_in:
        _try_a_step(settings)
    return Inputs(anchors, starts)


def _try_a_step(settings: RunSettings) -> None:
    """With the user's network, loss and optimiser, whose state must also come back from a file."""
    from alphazero.hardware.stages import made_up_samples  # PyTorch is slow to load.
    from alphazero.network.checkpoint import load_torch_file, save_torch_file
    from alphazero.training.first_generation import starting_model
    from alphazero.training.learner import Learner

    learner = Learner(starting_model(replace(settings, init=None)), settings, "cpu", 1)
    samples = made_up_samples(settings, 8)
    learner.measure(samples)
    learner.step(samples, learning_rate=1e-9)
    with tempfile.TemporaryDirectory() as folder:
        try:
            save_torch_file(path := Path(folder, "state.pt"), learner.state())
            learner.restore(load_torch_file(path))
        except (Damaged, AttributeError, TypeError) as error:
            raise UserError(
                f"optimiser.module={settings.optimiser.module} could not be resumed: "
                "its state must hold only tensors, numbers and text"
            ) from error
