"""Pictures of a pool."""

import math
import random
from itertools import groupby
from xml.etree import ElementTree

import numpy
import pytest
from matplotlib.bezier import BezierSegment

from games import example, pool_of
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.simulator.report import picture
from kegsim.simulator.report.ring import arrange, shortened


def sparse_game(pairs, players):
    rng = random.Random(pairs)
    arcs = {(one, other): 1 for one in range(pairs) for other in rng.sample(range(1, pairs), 3) if one != other}
    owners = [pair % players for pair in range(pairs)]
    pool = pool_of(owners, arcs, altruists=[0]).owned_by([f"${number}<" for number in range(players)], owners)
    return Game(pool, Rules(max_cycle=3, max_chain=3))


def texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.parametrize(("pairs", "players"), [(7, 2), (40, 1), (150, 10)])
def test_provinces_sit_together_and_no_line_touches_a_pair(pairs, players):
    game = sparse_game(pairs, players)
    ring = arrange(game.pool, game.any_best(game.welfare))
    around = [game.owner[pair] for pair in sorted(range(pairs), key=ring.angles.get)]
    assert [player for player, _ in groupby(around)] == list(range(players))
    places = numpy.array([ring.place(pair) for pair in range(pairs)])
    assert min(math.dist(one, other) for at, one in enumerate(places) for other in places[:at]) > ring.dot
    for target in range(1, pairs):
        for style in ((False, 1), (True, 1.4)):
            line = BezierSegment(ring.curve(0, target, *style))(numpy.linspace(0, 1, 200))
            assert numpy.linalg.norm(line[:, None] - places, axis=2).min() > ring.dot / 2


@pytest.mark.parametrize("players", [10, 30])
def test_every_id_is_written_and_the_table_adds_up(tmp_path, players):
    game = sparse_game(150, players)
    matching = game.any_best(game.welfare)
    picture.save(tmp_path / "pool.svg", game, matching, "title", None, None)
    written = texts(tmp_path / "pool.svg")
    assert sorted(written[:150]) == sorted(game.pool.position)
    size = min(players, 16) + 1
    cells = written[written.index("Who gives to whom") + 2 :][: size * (size + 2)]
    table = numpy.array(cells).reshape(size, size + 2)[:, 2:]
    table = numpy.where(table == "·", "0", table).astype(int)
    assert table[:-1, :-1].sum() == table[-1, -1] == game.welfare.total(matching) > 0
    if players == 10:
        assert list(table[-1, :-1]) == game.utilities(matching)


def test_an_empty_pool_is_drawn(tmp_path):
    picture.save(tmp_path / "pool.svg", Game(example({"A": []}), Rules()), (), "nobody", None, None)
    assert "nobody" in texts(tmp_path / "pool.svg")


def test_long_ids_are_cut_but_stay_apart():
    assert shortened(["REGISTRY-2024-00017", "a\nb"], 14) == ["REGI…024-00017", "a b"]
    assert len(set(shortened([f"REGISTRY-{number}-OF-THE-NORTH" for number in range(20)], 14))) == 20
