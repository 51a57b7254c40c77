"""Pools as networkx graphs, and what they share with GraphML."""

import io
import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from kegsim.game.errors import at, quoted
from kegsim.game.market import Pool
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.pools.formats.builder import PoolBuilder, Reading, log
from kegsim.scenarios.pools.formats.records import RecordKind, first, items_of, without_blanks
from kegsim.scenarios.text import values
from kegsim.scenarios.text.documents import parse_json

if TYPE_CHECKING:
    import networkx

GRAPH_KEYS = ("players", "tie_order")
NODE_KEYS = (*native.PAIR_KEYS[1:], "patientblood", "patientage", "donor", "donorblood", "donorage")
EDGE_KEYS = ("weight", "score", "donor", "failure")


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Mapping[str, Any]


def _structured(value: Any) -> Any:
    """GraphML holds only scalars, so lists travel as JSON text."""
    return parse_json(value) if isinstance(value, str) else value


def add_graph(
    about: Mapping[str, Any],
    nodes: Iterable[tuple[str, Mapping[str, Any]]],
    edges: Iterable[Edge],
    builder: PoolBuilder,
) -> None:
    if not builder.player_key:
        with at("players"):
            builder.players.list_all(*(items_of(_structured(about.get(key)), key) for key in GRAPH_KEYS))
    kind = RecordKind(builder, "a node", (*NODE_KEYS, *builder.player_keys), donor_id="donor")
    donors = native.donor_records(builder)
    for node, attributes in nodes:
        with at(f"node {quoted(node)}"):
            record = kind.fields(attributes)
            donor = record.get("donor")
            sole_donor = without_blanks(
                id=None if values.missing(donor) else str(donor),
                blood=record.get("donorblood"),
                age=record.get("donorage"),
            )
            record |= {key: str(record[key]) for key in builder.player_keys if record.get(key) is not None}
            record |= {key: first(record, ("patient" + key, key)) for key in ("blood", "age")}
            record |= {"id": node, "donors": _structured(record.get("donors")) or [sole_donor]}
            record["inactive"] = _structured(record.get("inactive") or None)
            native.add_record(builder, record, donors)
    kind = RecordKind(builder, "an edge", EDGE_KEYS)
    edge = Edge("", "", True, {})
    with at(lambda: f"edge {quoted(edge.source)} to {quoted(edge.target)}"):
        for edge in edges:
            arc = kind.fields(edge.attributes)
            ends = [(edge.source, edge.target)]
            if not edge.directed:
                ends = [e for e in (ends[0], ends[0][::-1]) if not builder.pairs[builder.find(e[1])].altruist]
            for giver, receiver in ends:
                builder.add_arc(
                    giver, receiver, arc.get("weight", arc.get("score", 1)), arc.get("donor"), arc.get("failure")
                )


def from_networkx(graph: "networkx.Graph[Any]", player: str | None = None) -> Pool:
    """A pool from a graph whose nodes have a `player`. An undirected edge is a 2-way exchange."""
    builder = PoolBuilder(Reading(player_column=player))
    node_default, edge_default = (graph.graph.get(key, {}) for key in ("node_default", "edge_default"))
    nodes = ((str(node), node_default | attributes) for node, attributes in graph.nodes(data=True))
    edges = (
        Edge(str(source), str(target), graph.is_directed(), edge_default | attributes)
        for source, target, attributes in graph.edges(data=True)
    )
    with at("graph"):
        add_graph(graph.graph, nodes, edges, builder)
        pool = builder.build()
    for note in builder.notes.texts():
        log.warning("graph: %s", note)
    return pool


def to_networkx(pool: Pool) -> "networkx.DiGraph[str]":
    """A directed graph; a multigraph if some pair has several donors."""
    import networkx

    several = any(len(donors) > 1 for donors in pool.donors_of)
    graph: networkx.DiGraph[str] = networkx.MultiDiGraph() if several else networkx.DiGraph()
    graph.graph["players"] = list(pool.players) if pool.named_players else []
    if order := native.own_tie_order(pool):
        graph.graph["tie_order"] = order
    for record in native.pair_records(pool):
        for person in (record, *record["donors"]):
            person.pop("health", None)
        if len(record["donors"]) == 1:
            donor = record.pop("donors")[0]
            record |= without_blanks(donor=donor["id"], donor_blood=donor.get("blood"), donor_age=donor.get("age"))
        graph.add_node(record.pop("id"), **record)
    for source, target, weight, donor, failure in native.arc_records(pool):
        graph.add_edge(source, target, **without_blanks(weight=float(weight), donor=donor, failure=failure))
    return graph


def dumps(pool: Pool) -> str:
    import networkx

    graph = to_networkx(pool)
    for attributes in (graph.graph, *graph.nodes.values()):
        attributes.update({key: json.dumps(value) for key, value in attributes.items() if isinstance(value, list)})
    data = io.BytesIO()
    networkx.write_graphml_xml(graph, data)
    return data.getvalue().decode()
