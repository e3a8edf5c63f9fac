"""Write a book of openings that a network, searching, finds even.

python scripts/make_book.py PLAYER OUT.txt [--openings N]
"""

import argparse
from pathlib import Path

from tqdm import tqdm

from alphazero.arena.openings import generated_openings
from alphazero.errors import UserError
from alphazero.game.symmetry import symmetries
from alphazero.players.names import parse_player
from alphazero.players.network import NetworkSpec
from alphazero.players.player import Turn
from alphazero.system.files import write_bytes

MOST_VALUE = 0.15


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("player", help="CHECKPOINT@VISITS")
    parser.add_argument("out", type=Path)
    parser.add_argument("--openings", type=int, default=200)
    arguments = parser.parse_args()
    spec = parse_player(arguments.player)
    if not isinstance(spec, NetworkSpec):
        raise UserError("the player must be a network")
    rules = spec.home_rules
    player = spec.build(rules)
    candidates = generated_openings(rules, 0, player.evaluator)
    book: dict[tuple[int, ...], str] = {}  # One opening for all eight of its symmetries
    with tqdm(total=arguments.openings, disable=None) as bar:
        while len(book) < arguments.openings:
            opening = next(candidates)
            player.move(Turn(0, opening, 0))
            if abs(player.search.analysis(0).value) <= MOST_VALUE:
                turned = symmetries(rules.size)[:, list(opening.moves)].tolist()
                book[tuple(min(turned))] = str(opening)
                bar.update(len(book) - bar.n)
            player.end_game(0)
    note = (
        f"# {rules}. Model-labelled by scripts/make_book.py: a network trained by this project\n"
        f"# values each within ±{MOST_VALUE} after {spec.budget.limit} visits.\n"
    )
    write_bytes(arguments.out, (note + "".join(f"{each}\n" for each in book.values())).encode())


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        raise SystemExit(f"error: {error}") from None
