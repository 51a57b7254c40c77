"""Imports run one way: between folders, between the layers of game/, and among modules."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from games import ROOT

FOLDERS = ["game", "mechanisms", "agents", "scenarios", "simulator"]
LAYERS = ["analysis", "measures", "model", "study", "report", "view", "fitting", "cli"]
SIMULATOR = [f"simulator.{layer}" for layer in LAYERS]
MAY_IMPORT = {
    "game": [],
    "mechanisms": ["game"],
    "agents": ["game", "mechanisms"],
    "scenarios": ["game"],
    **{layer: FOLDERS[:-1] + SIMULATOR[:at] for at, layer in enumerate(SIMULATOR)},
}
# From the bottom up. A module may import from its own layer and from those before it.
GAME = [
    "errors limits streams masks budget plugins arrays zero_sum",
    "exchanges arcs market",
    "rules network graph listing",
    "scores progress",
    "packing",
    "game memo ties",
    "counting replies nucleolus cooperative core rejection blocking blocking_model stable_packing",
    "lotteries",
]


def sources():
    paths = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    return {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8") for path in paths}


def imports(modules):
    """For each module, those that it imports anywhere: at the top, in a function or under TYPE_CHECKING."""
    found = {}
    for module, text in modules.items():
        names = []
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), f"kegsim.{module}".rpartition(".")[0])
                names += [f"{base}.{alias.name}" for alias in node.names]
        found[module] = {home(name.removeprefix("kegsim."), modules) for name in names if name.startswith("kegsim.")}
    return found


def home(name, modules):
    """The module that a dotted name is, or is in."""
    above = name.rpartition(".")[0]
    return next(each for each in (name, f"{name}.__init__", above, f"{above}.__init__") if each in modules)


def within(module, *folders):
    return module.startswith(tuple(f"{folder}." for folder in folders))


def against_the_folders(graph):
    return [
        f"{module} imports {other}"
        for folder, below in MAY_IMPORT.items()
        for module in graph
        for other in graph[module]
        if within(module, folder) and not within(other, folder, *below)
    ]


def against_the_layers_of_game(graph):
    layer = {name: at for at, names in enumerate([*GAME, "__init__"]) for name in names.split()}
    height = {module: layer.get(module.split(".")[1]) for module in graph if within(module, "game")}
    if unplaced := [f"{module} is in no layer" for module, at in height.items() if at is None]:
        return unplaced
    return [f"{one} imports {other}" for one, at in height.items() for other in graph[one] if height.get(other, 0) > at]


def circle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.fixture(scope="module")
def modules():
    return sources()


@pytest.fixture(scope="module")
def graph(modules):
    return imports(modules)


@pytest.mark.parametrize("faults", [against_the_folders, against_the_layers_of_game, circle])
def test_imports_run_one_way(graph, faults):
    assert faults(graph) == []


@pytest.mark.parametrize("place", ["if TYPE_CHECKING:", "def later():"])
@pytest.mark.parametrize(
    ("module", "statement", "faults", "named"),
    [
        ("game.masks", "from kegsim.mechanisms.base import Mechanism", against_the_folders, "mechanisms.base"),
        ("mechanisms.base", "from ..agents import Arena", against_the_folders, "agents.__init__"),
        ("game.scores", "from .packing import engine", against_the_layers_of_game, "game.packing.engine"),
        ("game.rules", "import kegsim.game.game", against_the_layers_of_game, "game.game"),
        ("game.graph", "from . import listing", circle, "game.listing"),
    ],
)
def test_a_hidden_import_the_wrong_way_is_found(modules, graph, place, module, statement, faults, named):
    planted = dict.fromkeys(modules, "") | {module: f"{modules[module]}\n{place}\n    {statement}\n"}
    assert any(named in fault for fault in faults(graph | {module: imports(planted)[module]}))
