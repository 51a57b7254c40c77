"""Every run of a study uses the user's code as it was at the start, and other code never adds to its folder."""

import pickle
import shutil
import subprocess
import sys

import pytest

from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.study.evaluation import simulate
from kegsim.simulator.study.plan import Plan
from terminal import refusal

SMALL = "pool: {{generator: random, pairs: 6, probability: 0.5}}\nmechanisms: [{!r}]\n"
PLUGIN = """
import functools, importlib
from kegsim.mechanisms import Mechanism
{top}

@functools.cache
def word():
    {inside}
    return WORD

class Mine(Mechanism):
    def select(self, report):
        raise RuntimeError(word())
"""
#: The file that holds the word, and the lines that fetch it.
IMPORTS = {
    "itself": ("mine.py", "", ""),
    "beside": ("beside.py", "from beside import WORD", ""),
    "lazily": ("beside.py", "", "from beside import WORD"),
    "no __init__": ("parts/deep/word.py", "from parts.deep.word import WORD", ""),
    "no __init__, lazily": ("parts/word.py", "", "from parts import word; WORD = word.WORD"),
    "by name": ("parts/word.py", "", "WORD = importlib.import_module('parts.word').WORD"),
    "by a computed name": ("beside.py", "", "WORD = importlib.import_module('be' + 'side').WORD"),
    "elsewhere": ("../far/far.py", "import sys; sys.path.append(__file__[:-11] + 'far')", "from far import WORD"),
}


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] in ("beside", "parts", "mine", "pack")]:
        del sys.modules[name]


def write(folder, way, word):
    file, top, inside = IMPORTS[way]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_text("")
    (folder / "mine.py").write_text(PLUGIN.format(top=top, inside=inside))
    (folder / file).write_text((folder / file).read_text() + f"WORD = {word!r}\n")


def planned(folder, name):
    (folder / "study").mkdir(exist_ok=True)
    (folder / "study" / "s.yaml").write_text(SMALL.format(name))
    return Plan(*load_scenario(folder / "study" / "s.yaml"))


def said(plan):
    """As a worker would make its first run."""
    code, run = pickle.loads(pickle.dumps((plan.code, plan.settings[0, 0].run)))
    with code.in_use():
        return simulate(run).reason.split()[1]


@pytest.mark.parametrize("way", IMPORTS)
def test_an_edit_changes_the_next_study_and_not_this_one(tmp_path, way):
    plans = []
    for word in ("first", "second", "first"):
        write(tmp_path / "lib", way, word)
        plans.append(planned(tmp_path, "../lib/mine.py:Mine"))
    write(tmp_path / "lib", way, "third")
    assert [said(plan) for plan in plans] == ["first", "second", "first"]
    assert plans[0].code.digests == plans[2].code.digests != plans[1].code.digests


@pytest.mark.parametrize("name", ["lib.mine:Mine", "{root}/lib/mine.py:Mine"])
def test_a_worker_needs_none_of_the_users_files(tmp_path, name):
    write(tmp_path / "lib", "no __init__, lazily", "here")
    plan = planned(tmp_path, name.format(root=tmp_path))
    shutil.rmtree(tmp_path / "lib")
    assert said(plan) == "here"


@pytest.mark.parametrize("name", ["registered", "pack.mine:Mine"])
def test_an_installed_plug_in_counts_too(tmp_path, name):
    site = tmp_path / "site-packages"
    (site / "pack-1.dist-info").mkdir(parents=True)
    (site / "pack-1.dist-info" / "METADATA").write_text("Name: pack\nVersion: 1\n")
    (site / "pack-1.dist-info" / "entry_points.txt").write_text("[kegsim.mechanisms]\nregistered = pack.mine:Mine\n")
    (site / "pack").mkdir()
    (site / "pack" / "__init__.py").touch()
    (site / "pack" / "mine.py").write_text(PLUGIN.format(top="", inside="from .word import WORD"))
    sys.path.append(str(site))
    plans = []
    for word in ("first", "second"):
        (site / "pack" / "word.py").write_text(f"WORD = {word!r}")
        plans.append(planned(tmp_path, name))
    assert [said(plan) for plan in plans] == ["first", "second"]
    assert plans[0].code.digests != plans[1].code.digests


EDITING = """
import os
from pathlib import Path
from kegsim.mechanisms import Mechanism

class Mine(Mechanism):
    def select(self, report):
        if "raise" not in Path("beside.py").read_text():
            for name in ("beside.py", "mine.py"):
                Path(name).write_text("raise RuntimeError('edited')")
            os._exit(1)
        import beside
        return report.best(report.welfare)
"""


@pytest.mark.slow
def test_a_worker_that_starts_after_an_edit_has_the_code_of_the_start(tmp_path):
    (tmp_path / "mine.py").write_text(EDITING)
    (tmp_path / "beside.py").touch()
    (tmp_path / "s.yaml").write_text(SMALL.format("mine:Mine"))
    assert run_scenario("s.yaml", "out", workers=1).failures == []
    (tmp_path / "mine.py").write_text(EDITING)
    assert "mechanism code" in refusal("s.yaml", "--out", "out")


def test_two_modules_of_one_name_are_refused(tmp_path):
    for word in ("one", "two"):
        write(tmp_path / word, "lazily", word)
    (tmp_path / "s.yaml").write_text(SMALL.format("one.mine:Mine").replace("]", ", 'two.mine:Mine']"))
    assert "both imported as 'beside'" in refusal("validate", "s.yaml")


SCRIPT = """
import sys
from kegsim.mechanisms import Mechanism
from kegsim.simulator import run_scenario

ALL = sys.argv[1] == "all"

class Mine(Mechanism):
    def select(self, report):
        return report.best(report.welfare) if ALL else ()

study = run_scenario("s.yaml", workers=int(sys.argv[2]))
print(study.folder.name, study.failures)
"""


@pytest.mark.slow
def test_a_class_in_a_script_reaches_workers_and_counts_by_value(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "s.yaml").write_text(SMALL.format("__main__:Mine") + "behaviour: truthful\nverdicts: false")
    printed = [
        subprocess.check_output([sys.executable, "script.py", *words], text=True).strip()
        for words in (("all", "1"), ("all", "0"), ("none", "0"))
    ]
    assert printed == ["s []", "s []", "s-2 []"]


GENERATOR = """
from kegsim.scenarios import DonorProfile, Generator, Profile

class Mine(Generator):
    def pair(self, rng):
        from beside import BLOOD
        return Profile([DonorProfile("O")], BLOOD, cpra=100)
"""


def test_an_edited_generator_is_not_answered_with_an_earlier_warm_up(tmp_path):
    (tmp_path / "drawing.py").write_text(GENERATOR)
    scenario = "pool: {generator: 'drawing:Mine', pairs: 4}\nmechanisms: alone\nwarm_up: 1"
    for blood in ("A", "AB"):
        (tmp_path / "beside.py").write_text(f"BLOOD = {blood!r}")
        (tmp_path / "s.yaml").write_text(scenario)
        assert list(run_scenario("s.yaml", blood).groups.query("by == 'blood'").group) == [blood]
