"""What `solve` and `balance` share: a network with a large default budget, and its progress."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from alphazero.errors import UserError
from alphazero.players.analyst import Analyst
from alphazero.players.name_syntax import split_name
from alphazero.players.names import parse_player
from alphazero.search.budget import Budget
from alphazero.system.console import progress_bar


def budgeted_player(name: str, device: str, visits: int) -> Analyst:
    """The named network. It gets so many `visits` if its name gives no budget."""
    spec = parse_player(name, device)
    if not spec.has_network:
        raise UserError(f"player {name}: this command needs a network, such as pretrained")
    return Analyst(replace(spec, budget=split_name(name).given_budget or Budget(visits)))


@contextmanager
def budget_bar(budget: Budget) -> Iterator[Callable[[int], None]]:
    """A progress bar in the budget's unit. Call what it gives with the visits so far."""
    start = time.monotonic()
    total, unit = (round(budget.seconds), "s") if budget.timed else (budget.limit, "visit")
    with progress_bar(total, unit=unit) as bar:

        def show_progress(visits: int) -> None:
            done = int(time.monotonic() - start) if budget.timed else visits
            bar.update(min(done, total) - bar.n)

        yield show_progress
