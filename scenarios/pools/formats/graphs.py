"""Pools as networkx graphs and GraphML."""

import io
import json
import warnings
from typing import Any
from xml.etree.ElementTree import Element

import networkx

from kegsim.game.errors import InputError, at, quoted
from kegsim.game.pool import Pool
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.pools.formats.builder import PoolBuilder, fields_of, first, items_of
from kegsim.scenarios.text.documents import parse_json


def _structured(value: Any) -> Any:
    """GraphML holds only scalars, so lists travel as JSON text."""
    return parse_json(value) if isinstance(value, str) else value


def read(graph: "networkx.Graph[Any]", builder: PoolBuilder) -> None:
    if not builder.player_key:
        with at("players"):
            for name in items_of(_structured(graph.graph.get("players")), "players"):
                builder.add_player(name)
    for node, attributes in graph.nodes(data=True):
        with at(f"node {quoted(node)}"):
            record = fields_of(graph.graph.get("node_default", {}) | attributes, "a node")
            sole_donor = {
                "id": record.get("donor"),
                "blood": record.get("donorblood"),
                "age": record.get("donorage"),
            }
            record |= {key: str(record[key]) for key in builder.player_keys if record.get(key) is not None}
            record["id"], record["blood"] = str(node), first(record, ("blood", "patientblood"))
            record["donors"] = _structured(record.get("donors")) or [sole_donor]
            native.add_record(builder, record)
    for source, target, attributes in graph.edges(data=True):
        with at(f"edge {quoted(source)} to {quoted(target)}"):
            arc = fields_of(graph.graph.get("edge_default", {}) | attributes, "an edge")
            ends = [(str(source), str(target))]
            if not graph.is_directed():
                ends = [e for e in (ends[0], ends[0][::-1]) if not builder.pairs[builder.find(e[1])].altruist]
            for giver, receiver in ends:
                builder.add_arc(giver, receiver, arc.get("weight", arc.get("score", 1)), arc.get("donor"))


def read_graphml(text: str, root: Element, builder: PoolBuilder) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.parse_graphml(text.lstrip())
    except Exception as error:  # networkx lets conversion errors of every type through.
        raise InputError(f"not valid GraphML ({quoted(error)}). Export it again.") from None
    declared = {element.get("id") for element in root.iter() if element.tag.endswith("node")}
    for node in graph:
        if node not in declared:
            raise InputError(f"an edge names {quoted(node)}, which is not among the nodes. Add it, or remove the edge.")
    read(graph, builder)


def from_networkx(graph: "networkx.Graph[Any]", player: str | None = None) -> Pool:
    """A pool from a graph whose nodes have a `player`. An undirected edge is a 2-way exchange."""
    builder = PoolBuilder("graph", player)
    with at("graph"):
        read(graph, builder)
        return builder.build()


def to_networkx(pool: Pool) -> "networkx.DiGraph[str]":
    """A directed graph; a multigraph if some pair has several donors."""
    several = any(len(donors) > 1 for donors in pool.donors_of)
    graph: networkx.DiGraph[str] = networkx.MultiDiGraph() if several else networkx.DiGraph()
    graph.graph["players"] = list(pool.players) if pool.named_players else []
    for record in native.pair_records(pool):
        if len(record["donors"]) == 1:
            donor = record.pop("donors")[0]
            record |= native.without_blanks(
                donor=donor["id"], donor_blood=donor.get("blood"), donor_age=donor.get("age")
            )
        graph.add_node(record.pop("id"), **record)
    for source, target, weight, donor in native.arc_records(pool):
        graph.add_edge(source, target, **native.without_blanks(weight=float(weight), donor=donor))
    return graph


def dumps(pool: Pool) -> str:
    graph = to_networkx(pool)
    for attributes in (graph.graph, *graph.nodes.values()):
        attributes.update({key: json.dumps(value) for key, value in attributes.items() if isinstance(value, list)})
    data = io.BytesIO()
    networkx.write_graphml_xml(graph, data)
    return data.getvalue().decode()
