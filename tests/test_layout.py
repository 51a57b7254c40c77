"""Imports run one way."""

import re

from games import ROOT

BELOW_THE_SIMULATOR = ["game", "mechanisms", "agents", "scenarios"]
LAYERS = [
    "simulator.analysis",
    "simulator.measures",
    "simulator.model",
    "simulator.study",
    "simulator.report",
    "simulator.cli",
]
MAY_IMPORT = {
    "game": [],
    "mechanisms": ["game"],
    "agents": ["game", "mechanisms"],
    "scenarios": ["game"],
    **{layer: BELOW_THE_SIMULATOR + LAYERS[:at] for at, layer in enumerate(LAYERS)},
}


def test_each_folder_imports_only_those_below_it():
    upward = []
    for folder, below in MAY_IMPORT.items():
        paths = list((ROOT / folder.replace(".", "/")).rglob("*.py"))
        assert paths
        for path in paths:
            imported = re.findall(r"^ *(?:from|import) kegsim\.([\w.]+)", path.read_text("utf-8"), re.MULTILINE)
            upward += [f"{path}: {name}" for name in imported if not name.startswith((folder, *below))]
    assert upward == []
