from collections import Counter
from pathlib import Path

import pytest

from alphazero.comparison.design import FINAL, entrants, pairs_due
from alphazero.comparison.trainers import interleaved


@pytest.mark.parametrize(("variants", "seeds"), [(2, 2), (2, 3), (3, 7), (8, 3)])
def test_the_matches_are_connected_balanced_and_mostly_final(variants, seeds):
    due, everyone = pairs_due(variants, seeds, 40), entrants(variants, seeds)
    reached = {everyone[0]}
    for _ in everyone:
        reached |= {each for pairing in due if reached & set(pairing) for each in pairing}
    assert reached == set(everyone)

    finals = {pairing: pairs for pairing, pairs in due.items() if pairing[0].stage == FINAL}
    matches = Counter(each for pairing in finals for each in pairing)
    assert len({(each.variant, count) for each, count in matches.items()}) == variants
    assert sum(finals.values()) >= (0.5 if seeds > 2 else 0.45) * sum(due.values())


def test_games_grow_in_step_with_the_runs():
    for variants, seeds in [(2, 3), (2, 30), (20, 3), (20, 30)]:
        assert 2 * sum(pairs_due(variants, seeds, 40).values()) <= 180 * variants * seeds


def test_each_variant_leads_the_training_in_turn():
    runs = interleaved("abc", range(5, 8), Path())
    assert [f"{run.variant}{run.seed}" for run in runs] == [
        *("a5", "b5", "c5"),
        *("b6", "c6", "a6"),
        *("c7", "a7", "b7"),
    ]
