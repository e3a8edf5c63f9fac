import json

import pytest

from alphazero.comparison.networks import rated_generations
from alphazero.runs.folder import RunFolder


@pytest.mark.parametrize(
    ("by_iterations", "deleted", "expected"),
    [(False, (), [1, 3, 8]), (True, (), [2, 4, 8]), (False, (1, 3), [2, 4, 8])],
)
def test_the_generations_nearest_to_each_share_are_rated(
    tmp_path, by_iterations, deleted, expected
):
    run = RunFolder(tmp_path)
    seconds = enumerate([20, 30, 41, 48, 56, 64, 72, 80], 1)
    rows = [json.dumps({"iteration": number, "seconds": spent}) for number, spent in seconds]
    run.metrics.write_text("\n".join(rows) + "\n")
    run.generation(0).parent.mkdir()
    for number in set(range(9)) - set(deleted):
        run.generation(number).touch()
    assert rated_generations(tmp_path, by_iterations) == [run.generation(n) for n in expected]
