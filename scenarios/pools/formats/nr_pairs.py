"""The text files that start with `Nr_Pairs`, in which the Delorme, Saidman and Klimentova pools are shared."""

import re

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted
from kegsim.game.market import BLOOD_GROUPS
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder
from kegsim.scenarios.pools.formats.numbered import CUT_SHORT, add_arcs, add_node_failures
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.text import values

NAME = "Nr_Pairs text"
_COUNT = re.compile(r"Nr_?(Pairs|NDDs?|Arcs)\s*[=:]\s*([0-9]{1,15})[\s,;]*", re.IGNORECASE)
_ARC = re.compile(r"\(\s*(\d+)\s*[,;]\s*(\d+)\s*\)\s*([,;])(.*)")
_BLOOD = {str(code): group for code, group in enumerate(BLOOD_GROUPS)}


def recognises(file: PoolFile) -> bool:
    return bool(re.match(r"(?:#.*\n\s*)*+Nr_?Pairs\s*[=:]", file.start, re.IGNORECASE))


def read(file: PoolFile, builder: PoolBuilder) -> None:
    counts, nodes, arcs, chances = {"ndd": 0}, [], [], []
    for number, line in enumerate(map(str.strip, file.text.split("\n")), 1):
        if not line.strip(",;") or line[0] == "#":
            continue
        if arc := _ARC.fullmatch(line):
            rest = [field.strip() for field in arc[4].rstrip(",;").split(arc[3])]
            if len(rest) != 2 or not rest[1]:
                raise InputError(f"line {number}: expected '(from,to),probability,weight'. {CUT_SHORT}")
            chances.append(rest[0])
            arcs.append((number, [arc[1], arc[2], rest[1]]))
        elif count := _COUNT.fullmatch(line):
            counts[count[1].lower()[:3]] = int(count[2])
        elif arcs or line[0] == "(":
            raise InputError(f"line {number}: expected '(from,to),probability,weight'. {CUT_SHORT}")
        else:
            nodes.append((number, line))
    if "pai" not in counts:
        raise InputError("Nr_Pairs is not a whole number. Write 'Nr_Pairs = 50'.")
    pairs, altruists = counts["pai"], counts["ndd"]
    limits.require(pairs + altruists, limits.PAIRS, "pairs")
    for what, stated, found in (("nodes", pairs + altruists, nodes), ("arcs", counts.get("arc", len(arcs)), arcs)):
        if stated != len(found):
            raise InputError(f"the header counts {stated} {what}, but {len(found)} follow. {CUT_SHORT}")
    donors = []
    for index, (number, line) in enumerate(nodes):
        with at(f"line {number}"):
            donors.append(_add_node(line, index, index >= pairs, builder))
    if (flagged := sum(pair.altruist for pair in builder.pairs)) != altruists:
        builder.note(f"Nr_NDD is {altruists}, but {flagged} nodes are marked as altruists; the marks are used.")
    add_arcs(builder, iter(arcs), len(arcs), donors, len(donors), 0)
    # Where the arcs have no chances, a constant stands in their place.
    if not any({*chances} <= constant for constant in ({"0", "0.0"}, {"1", "1.0"})):
        for (number, (source, target, _)), chance in zip(arcs, chances, strict=True):
            with at(f"line {number}"):
                builder.add_failure(donors[int(source)], int(target), chance)
    if nodes and all(own := [re.fullmatch(r"\d+[\s,;]+(\d*[.,]?\d+(?:[eE]-\d+)?)[,;]*", line) for _, line in nodes]):
        add_node_failures(builder, donors, [found[1] for found in own if found])
    elif any(len(_fields(line)) in (2, 3) for _, line in nodes):
        builder.note("the figures of its nodes are not read, since not each has one chance of failure.")
    for altruist in [index for index, pair in enumerate(builder.pairs) if pair.altruist]:
        if [donor.gives.pop(altruist) for donor in donors if altruist in donor.gives]:
            builder.note_case("arcs into altruists only close chains, and are left out. Altruists with such arcs")


def _fields(line: str) -> list[str]:
    return re.split(r"[\s,;]+", line.rstrip(",;"))


def _add_node(line: str, index: int, among_the_last: bool, builder: PoolBuilder) -> DraftDonor:
    """Either 'id,altruist,donor_blood,patient_blood,band', or 'id probability' with the altruists last."""
    fields = _fields(line)
    if fields[0] != str(index) or len(fields) not in (1, 2, 3, 5):
        raise InputError(f"expected node {index}, but found {quoted(line)}. Number the nodes from 0, in order.")
    if len(fields) < 5:
        return builder.add_donor(builder.add_pair(index, altruist=among_the_last))
    donor_blood, patient_blood = (_BLOOD.get(code, code) for code in fields[2:4])
    builder.note("its three bands of cPRA are not read, since they give no figure.")
    pair = builder.add_pair(index, None, values.flag(fields[1], "altruist"), patient_blood)
    return builder.add_donor(pair, blood=donor_blood)
