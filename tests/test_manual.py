"""The manual's commands and code, run as written in an empty folder.

With KEGSIM_WHEEL_PYTHON set to the Python of an environment that has only the built wheel, they run there.
"""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from games import ROOT
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.scenario import json_schema

WHEEL_PYTHON = os.environ.get("KEGSIM_WHEEL_PYTHON")
PYTHON = WHEEL_PYTHON or sys.executable
KEGSIM = os.path.join(os.path.dirname(PYTHON), "kegsim")
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
# Blocks marked "console" need a server or a network, and are covered by other tests.
BLOCK = re.compile(r"^```(sh|python|text|yaml|csv|json)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
needs_wheel = pytest.mark.skipif(not WHEEL_PYTHON, reason="needs KEGSIM_WHEEL_PYTHON, which .ci/run sets")


def run(command, folder):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_a_page_works_as_written(page, tmp_path):
    printed = ""
    for language, title, body in BLOCK.findall(page.read_text()):
        commands = []
        if title:
            (tmp_path / title).write_text(body)
        elif language == "python":
            commands = [[PYTHON, "-c", body]]
        elif language == "sh":
            commands = [[KEGSIM, *shlex.split(line, comments=True)[1:]] for line in body.splitlines()]
        elif language == "text":
            assert " ".join(body.split()) in " ".join(printed.split())
        for command in commands:
            done = run(command, tmp_path)
            assert done.returncode == 0, f"{command}\n{done.stderr}"
            printed += done.stdout


def test_the_how_to_adds_a_mechanism_in_under_30_lines():
    blocks = {title: body for _, title, body in BLOCK.findall((ROOT / "docs" / "how-to.md").read_text())}
    assert len(blocks["hard_first.py"].splitlines()) < 30


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_has_every_key_and_mechanism():
    schema, reference = json_schema(), (ROOT / "docs" / "scenarios.md").read_text()
    for section in (schema, *schema["$defs"].values()):
        assert [key for key in section["properties"] if not re.search(rf"[`.{{ ]{key}[`.:]", reference)] == []
    assert [
        name for name in MECHANISMS.shipped if f"`{name}`" not in (ROOT / "docs" / "mechanisms.md").read_text()
    ] == []


@needs_wheel
def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    listing = "import importlib.metadata as m, json; print(json.dumps([f.as_posix() for f in m.files('kegsim')]))"
    installed = set(json.loads(run([PYTHON, "-c", listing], tmp_path).stdout))
    for package in ("game", "mechanisms", "agents", "scenarios", "simulator"):
        for path in (ROOT / package).rglob("*.*"):
            assert path.suffix == ".pyc" or f"kegsim/{path.relative_to(ROOT).as_posix()}" in installed


@needs_wheel
@pytest.mark.parametrize(("words", "extra"), [(["view"], "viz"), (["hiding", "--scheduler", "127.0.0.1:1"], "cluster")])
def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, words, extra):
    done = run([KEGSIM, *words], tmp_path)
    assert done.returncode == 2
    assert f'pip install "kegsim[{extra}] @ file://' in done.stderr
