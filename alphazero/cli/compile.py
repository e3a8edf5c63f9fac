"""`alphazero compile`."""

from collections.abc import Sequence

from alphazero.errors import UserError
from alphazero.settings.declaration import Settings
from alphazero.workers.warm_up import compile_all_kernels

Options = Settings
USAGE = "alphazero compile"


def run(arguments: Sequence[str]) -> None:
    if arguments:
        raise UserError("compile takes no arguments")
    compile_all_kernels()
