"""Pack one player's internal exchanges together with a few given ones."""

import numpy as np

from kegsim.game.exchanges import Arc, Matching
from kegsim.game.graph import Graph
from kegsim.game.listing import Listed
from kegsim.game.packing.catalogue import Catalogue
from kegsim.game.packing.engine import _Packer
from kegsim.game.scores import Question


def best_with(catalogue: Catalogue, given: Matching, question: Question) -> Matching:
    """The best matching of the catalogue's exchanges and the given ones, whose arcs must be in its graph."""
    graph = catalogue.graph
    tables = [np.array([[_position(graph, arc)] for arc in exchange.arcs]) for exchange in given]
    wider = Catalogue(graph, Listed.joined(graph, [catalogue.listed.arcs, *tables]), catalogue.unlisted)
    return _Packer(wider).best(question) or ()


def _position(graph: Graph, arc: Arc) -> int:
    first = int(np.searchsorted(graph.ends, arc.source * len(graph.owner) + arc.target))
    return next(at for at in range(first, len(graph)) if graph.arc(at) == arc)
