"""GraphML. networkx's reader drops nested graphs and some defaults without a word, so the tree is read here."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.graphs import EDGE_KEYS, GRAPH_KEYS, Edge, add_graph
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.text import values

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "GraphML"
# What Gephi and yEd add to draw a graph.
_DRAWING = {"x", "y", "z", "r", "g", "b", "size", "color", "edgeid"}


def recognises(file: PoolFile) -> bool:
    return file.xml is not None and file.xml.tag.lower().endswith("graphml")


def _children(element: "Element", tag: str) -> Iterator["Element"]:
    return (child for child in element if child.tag.rpartition("}")[2] == tag)


def _attribute(element: "Element", name: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise InputError(f"a <{element.tag.rpartition('}')[2]}> has no {name}. Export the graph again.")
    return value


class _Graphs:
    """The nodes and edges of all the graphs in a file, nested ones too."""

    def __init__(self, root: "Element") -> None:
        self.names: dict[str, str | None] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
        self.nodes: dict[str, dict[str, str]] = {}
        self.groups: set[str] = set()
        self.edges: list[Edge] = []
        for key in _children(root, "key"):
            id = _attribute(key, "id")
            name = key.get("attr.name", id)
            drawn = "yfiles.type" in key.attrib or values.word(name) in _DRAWING
            self.names[id] = None if drawn else name
            scope = key.get("for", "all")
            if scope == "all":
                scope = "edge" if values.word(name) in EDGE_KEYS[:2] else "node"
            for default in _children(key, "default"):
                if not drawn and (text := (default.text or "").strip()):
                    self.defaults.get(scope, {})[name] = text

    def data(self, element: "Element", scope: str) -> dict[str, str]:
        found = dict(self.defaults[scope])
        for data in _children(element, "data"):
            if (key := data.get("key")) not in self.names:
                raise InputError(f"<data> names the key {quoted(key)}, which is not declared. Add its <key>.")
            if (name := self.names[key]) and (text := (data.text or "").strip()):
                found[name] = text
        return found

    def add(self, graph: "Element") -> None:
        for _ in _children(graph, "hyperedge"):
            raise InputError("has a hyperedge, which is no arc. Write it as edges.")
        for node in _children(graph, "node"):
            if (id := _attribute(node, "id")) in self.nodes or id in self.groups:
                raise InputError(f"node {quoted(id)} is listed twice. Give each node its own id.")
            if inner := list(_children(node, "graph")):
                self.groups.add(id)
            else:
                self.nodes[id] = self.data(node, "node")
            for nested in inner:
                self.add(nested)
        directed = graph.get("edgedefault", "").strip().lower() == "directed"
        for edge in _children(graph, "edge"):
            arrow = values.flag(edge.get("directed", directed), "an edge's directed")
            self.edges.append(
                Edge(_attribute(edge, "source"), _attribute(edge, "target"), arrow, self.data(edge, "edge"))
            )


def read(file: PoolFile, builder: PoolBuilder) -> None:
    assert file.xml is not None
    graphs, top = _Graphs(file.xml), list(_children(file.xml, "graph"))
    if not top:
        raise InputError("has no <graph>. Export it again.")
    if len(top) > 1:
        builder.note(f"its {len(top)} graphs are read as one pool.")
    for graph in top:
        graphs.add(graph)
    for _ in graphs.groups:
        builder.note_case("nodes that hold a graph are groups, and only the nodes inside are pairs")
    for edge in graphs.edges:
        for end in (edge.source, edge.target):
            if end not in graphs.nodes:
                fault = "a group of nodes" if end in graphs.groups else "not among the nodes"
                raise InputError(f"an edge names {quoted(end)}, which is {fault}. Correct or remove the edge.")
    if not all(edge.directed for edge in graphs.edges):
        builder.note("an undirected edge is read as an arc each way.")
    about = graphs.data(top[0], "graph")
    for name in about:
        if name not in (*GRAPH_KEYS, "name"):
            builder.leave_unread("properties of the graph", name)
    add_graph(about, graphs.nodes.items(), graphs.edges, builder)
