import random

import pytest

from kegsim.game.zero_sum import ZeroSumGame


@pytest.mark.parametrize("largest", [1, 9, 10**25])
def test_each_sides_mix_proves_the_value_as_the_game_grows(largest):
    for seed in range(40):
        rng = random.Random(seed)
        game, losses = ZeroSumGame(2, shift=largest + 1), [[], []]
        for step in range(20):
            if step == 0 or rng.random() < 0.5:
                for row in losses:
                    row.append(rng.randint(-largest, largest))
                game.add_column([row[-1] for row in losses])
            else:
                losses.append([rng.randint(-largest, largest) for _ in losses[0]])
                game.add_row(losses[-1])
            columns, rows = game.column_mix(), game.row_mix()
            for mix in (columns, rows):
                assert sum(mix.values()) == 1, seed
                assert min(mix.values()) > 0, seed
            at_most = max(sum(share * row[column] for column, share in columns.items()) for row in losses)
            at_least = min(
                sum(share * column[row] for row, share in rows.items()) for column in zip(*losses, strict=True)
            )
            assert at_most == game.value == at_least, seed
