"""The network's input: one byte for each point and plane, from the mover's side.

| Planes | Meaning; pairs are the mover's, then the opponent's                         |
| ------ | --------------------------------------------------------------------------- |
| 0, 1   | Stones                                                                      |
| 2      | Ones, which show the convolutions where the board ends                      |
| 3      | Ones if the mover is Black under Renju, the only rule where colours differ  |
| 4, 5   | Forbidden points                                                            |
| 6, 7   | Pairs captured so far                                                       |
| 8      | Pairs that the mover's stone here would capture                             |
| 9-15   | Lines in which it would make each Pattern, from TWO to FIVE                 |
| 16-23  | The same as 8-15 for the opponent                                           |

A network without patterns sees only the first eight.
"""

from typing import Any

import numpy as np

from alphazero.game.rules import BLACK, Rule
from alphazero.system.compiled import kernel

STONE_PLANES = 8
ALL_PLANES = 24


@kernel
def _nibbles_to_bytes(nibbles: int) -> int:
    spread = (nibbles | nibbles << 16) & 0x0000FFFF0000FFFF
    spread = (spread | spread << 8) & 0x00FF00FF00FF00FF
    return (spread | spread << 4) & 0x0F0F0F0F0F0F0F0F


@kernel
def _encode(snapshots: Any, words: np.ndarray) -> None:
    """Eight planes at a time, as the bytes of one little-endian word."""
    for index in range(len(snapshots)):
        snapshot = snapshots[index]
        us, them = snapshot.mover, 1 - snapshot.mover
        black_in_renju = snapshot.rule == Rule.RENJU and us == BLACK
        everywhere = 1 << 16 | black_in_renju << 24
        everywhere |= snapshot.pairs[us] << 48 | snapshot.pairs[them] << 56
        for point in range(words.shape[1]):
            stone, forbidden = snapshot.stones[point], snapshot.forbidden[point]
            stones = (stone == us) | (stone == them) << 8
            words[index, point, 0] = (
                everywhere | stones | forbidden[us] << 32 | forbidden[them] << 40
            )
            for word in range(1, words.shape[2]):
                side = us if word == 1 else them
                patterns = _nibbles_to_bytes(snapshot.tallies[point, side]) & ~0xFF
                words[index, point, word] = patterns | snapshot.captures[point, side]


def encode_into(snapshots: np.ndarray, planes: np.ndarray) -> None:
    """`planes` is [position, y, x, plane] of uint8, and contiguous."""
    count, size, _, depth = planes.shape
    _encode(snapshots, planes.reshape(count, size * size, depth).view("<i8"))


def encode(snapshots: np.ndarray, size: int, planes: int) -> np.ndarray:
    """[position, y, x, plane] of uint8."""
    encoded = np.empty((len(snapshots), size, size, planes), np.uint8)
    encode_into(snapshots, encoded)
    return encoded
