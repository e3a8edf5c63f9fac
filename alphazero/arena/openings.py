"""Openings that make games differ: at random, balanced by a network, or from a book."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.position import Position
from alphazero.game.random_openings import most_stones, random_opening
from alphazero.game.rules import Rules
from alphazero.game.symmetry import symmetries
from alphazero.players.books import shipped_book
from alphazero.records.reading import read_records
from alphazero.records.record import Record
from alphazero.search.evaluator import Evaluator, most_balanced

Seed = int | Sequence[int]


def generated_openings(
    rules: Rules, seed: Seed, evaluator: Evaluator | None = None
) -> Iterator[Position]:
    """Endless openings for matches. They repeat only when a small board runs out of new ones."""
    rng, seen = np.random.default_rng(seed), set()
    most = most_stones(rules)

    def fresh() -> Position:
        for _ in range(20):
            opening = random_opening(Position(rules), int(rng.integers(most // 2, most + 1)), rng)
            if opening.moves not in seen:
                break
        return opening

    while True:
        opening = most_balanced([fresh() for _ in range(6)], evaluator) if evaluator else fresh()
        seen.add(opening.moves)
        yield opening


def _opening(record: Record, rules: Rules, place: str) -> Position:
    try:
        position = record.position_under(rules)
    except UserError as error:
        raise UserError(f"{place}: {error}") from error
    if position.finished:
        raise UserError(f"{place}: the opening {position} is a finished game")
    return position


def _cycled(book: Sequence[Sequence[int]], rules: Rules, seed: Seed) -> Iterator[Position]:
    """The openings in a seeded order; then again, turned or mirrored, and so on."""
    order = np.random.default_rng(seed).permutation(len(book))
    return (
        Position(rules, tuple(symmetries(rules.size)[turn % 8, list(book[index])].tolist()))
        for turn in count()
        for index in order
    )


def book_openings(path: Path, rules: Rules, seed: Seed) -> Iterator[Position]:
    """Endless openings from a file of openings or games."""
    records = read_records(path, GameChoice.of(rules))
    book = [_opening(each, rules, f"{path}, game {n}") for n, each in enumerate(records, 1)]
    return _cycled([each.moves for each in book], rules, seed)


def has_book(rules: Rules) -> bool:
    """Whether a book of even openings ships for these rules."""
    return bool(shipped_book(rules))


def match_openings(rules: Rules, seed: Seed, path: Path | None = None) -> Iterator[Position]:
    """From `path`; failing that, from the book that ships for these rules; else at random."""
    if path is not None:
        return book_openings(path, rules, seed)
    if has_book(rules):
        return _cycled(shipped_book(rules), rules, seed)
    return generated_openings(rules, seed)
