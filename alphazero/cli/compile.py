"""`alphazero compile`."""

from collections.abc import Sequence

from alphazero.arena.names import parse_player
from alphazero.errors import UserError
from alphazero.selfplay.warm_up import compile_kernels
from alphazero.settings import Settings

Options = Settings
USAGE = "alphazero compile"


def run(arguments: Sequence[str]) -> None:
    if arguments:
        raise UserError("compile takes no arguments")
    compile_kernels(map(parse_player, ("uct", "alphabeta")))
