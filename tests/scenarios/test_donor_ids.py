"""Ties and failures are seeded by ids, so a made-up id must not depend on the order of rows."""

from itertools import permutations

import networkx
import pytest

from games import ROOT
from kegsim.scenarios import from_networkx, read_pool
from terminal import answers

ROWS = [("a", ""), ("a+", ""), ("b", "a"), ("c", "a"), ("d", "a++")]
SERVED = {"a+++": {"a"}, "a+": {"a+"}, "a": {"b", "c"}, "a++": {"d"}}


def served(pool):
    return {donor.id: {pool.pairs[pair].id for pair in donor.pairs} for donor in pool.donors}


@pytest.mark.parametrize("order", [1, 2])
def test_an_unnamed_donor_does_not_merge_with_a_named_one(order):
    path = ROOT / "tests" / "cases" / "answers" / f"donor-id-order-{order}.json"
    assert answers("match", path, "--mechanism", "central")[0]["transplants"] == 4
    assert served(read_pool(path)) == {"a1+": {"a1"}, "a2": {"a2"}, "a1": {"a3"}, "a4": {"a4"}}


def test_made_up_ids_are_the_same_in_every_order(tmp_path):
    (tmp_path / "arcs.csv").write_text("from,to\nb,d\n")
    for rows in permutations(ROWS):
        (tmp_path / "pairs.csv").write_text("pair,donor_id\n" + "".join(f"{pair},{donor}\n" for pair, donor in rows))
        graph = networkx.DiGraph()
        graph.add_nodes_from((pair, {"donor": donor}) for pair, donor in rows)
        assert served(read_pool(tmp_path / "pairs.csv")) == served(from_networkx(graph)) == SERVED
