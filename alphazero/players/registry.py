"""The kinds of player. A new kind is one file in this folder and one line in `KINDS`.

A kind's file is imported only when it is needed, so that `pbrain-alphazero` can check a name and
answer its manager before NumPy and Numba have loaded.
"""

from typing import NamedTuple

from alphazero.search.budget import Budget


class Kind(NamedTuple):
    spec: str  # This names its PlayerSpec as `module:class`. A leading dot means this folder.
    counts: str = ""  # The usage text calls its budget this. It is empty if none is needed.
    default: Budget = Budget()  # A name without `@` gets this budget.
    most: int = 10_000_000  # A larger count is refused.
    argument: str = ""  # If set, the kind's name is a prefix, and this is what follows it.


PRETRAINED = "pretrained"
LEVEL, TOP_LEVEL = "level", 8
CHECKPOINT = ""  # A path has no prefix, so it is whatever no other kind claims.

KINDS = {
    PRETRAINED: Kind(".pretrained:PretrainedSpec", "VISITS", Budget(200)),
    LEVEL: Kind(".levels:LevelSpec", "1..8", Budget(TOP_LEVEL), most=TOP_LEVEL),
    CHECKPOINT: Kind(".network:NetworkSpec", "VISITS", Budget(200), argument="PATH"),
    "random": Kind(".random:RandomSpec"),
    "flat": Kind(".monte_carlo:MonteCarloSpec", "N", Budget(1000)),
    "uct": Kind(".monte_carlo:MonteCarloSpec", "N", Budget(1000)),
    "rave": Kind(".monte_carlo:MonteCarloSpec", "N", Budget(1000)),
    "alphabeta": Kind(".alphabeta:AlphaBetaSpec", "DEPTH", Budget(4), most=64),
    "engine:": Kind(".engine:EngineSpec", "NODES", Budget(seconds=1.0), 2 * 10**9, "COMMAND"),
}


def is_built_in(word: str) -> bool:
    """Whether the word is a whole player, which names no file and no command."""
    return word in KINDS and not KINDS[word].argument


def kind_of(text: str) -> str:
    """The key in `KINDS` for the part of a name that comes before its `@`."""
    if is_built_in(text):
        return text
    return max((key for key in KINDS if KINDS[key].argument and text.startswith(key)), key=len)


def player_forms() -> str:
    """Every way to name a player, for usage texts and errors."""
    *forms, last = (
        key + kind.argument + (f"[@{kind.counts}]" if kind.counts else "")
        for key, kind in KINDS.items()
    )
    return f"{', '.join(forms)} or {last}"
