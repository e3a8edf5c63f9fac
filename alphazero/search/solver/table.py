"""The solver's transposition table. It lasts through a game, and a tree's threads share it.

An outcome is one number. A negative one is a win for the attacker in that many plies. A positive
one says that any win has at least that cost (see `attacks.py`), and HOPELESS that there is none.

An entry is two words: its data, and its key XOR its data. An entry that two threads wrote at once
matches no key, so the table needs no lock (Hyatt and Mann, 2002).
"""

import numpy as np

from alphazero.game.board import scramble, unsigned
from alphazero.search.threats import NO_MOVE
from alphazero.system.compiled import hot_kernel, kernel
from alphazero.system.memory_access import prefetch

UNSEEN, HOPELESS = 0, 30_000
ENTRY_BYTES = 16
_MANY_THREES = 8  # This many allow nearly any win, so all higher limits share one key.


def new_tables(number: int, megabytes: float) -> np.ndarray:
    """[table, entry, word]. Each has the largest power of two of entries that fits."""
    entries = max(int(megabytes * 2**20 / number) // ENTRY_BYTES, 256)
    return np.zeros((number, 1 << entries.bit_length() - 1, 2), np.int64)


@hot_kernel
def attacker_key(position_key: int, threes: int) -> int:
    """The key of a position for a mover who may still use so many `threes`."""
    return position_key ^ scramble(10_000 + min(threes, _MANY_THREES))


@hot_kernel
def attack_key(key: int, move: int) -> int:
    """The key of one attack in the position that has this `key`."""
    return key ^ scramble(20_000 + move)


@hot_kernel
def expect(table: np.ndarray, key: int) -> None:
    """Bring the key's slots into the cache while other work goes on."""
    first = key & (len(table) - 2)
    prefetch(table, 2 * first)
    prefetch(table, 2 * first + 3)


@hot_kernel
def recall(table: np.ndarray, key: int) -> tuple[int, int]:
    """The outcome and the move that decided it, or UNSEEN and NO_MOVE."""
    first = key & (len(table) - 2)
    for slot in (unsigned(first), unsigned(first + 1)):
        data = table[slot, 0]
        if table[slot, 1] ^ data == key and data:
            return data >> 16, (data & 0xFFFF) - 1
    return UNSEEN, NO_MOVE


@kernel
def _priority(data: int) -> int:
    """The priority of an entry: a win takes longest to find again, and a hopeless attack least."""
    outcome = data >> 16
    return HOPELESS - outcome if outcome < 0 else outcome % HOPELESS


@kernel
def remember(table: np.ndarray, key: int, outcome: int, move: int) -> None:
    """A key has two slots. The first takes each new entry, and the second goes by priority."""
    first = key & (len(table) - 2)
    data, check = table[first, 0], table[first, 1]
    if check ^ data != key:
        kept = table[first + 1, 0]
        if table[first + 1, 1] ^ kept == key or _priority(data) >= _priority(kept):
            table[first + 1, 0], table[first + 1, 1] = data, check
    data = outcome << 16 | move + 1
    table[first, 0], table[first, 1] = data, key ^ data
