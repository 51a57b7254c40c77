"""The manual's commands and code, run as written in an empty folder.

With KEGSIM_WHEEL_PYTHON set to the Python of an environment that has only the built wheel, they run there.
"""

import json
import os
import re
import subprocess
import sys

import pytest

from games import ROOT
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.scenario import json_schema
from page_reader import BLOCK

WHEEL_PYTHON = os.environ.get("KEGSIM_WHEEL_PYTHON")
PYTHON = WHEEL_PYTHON or sys.executable
KEGSIM = os.path.join(os.path.dirname(PYTHON), "kegsim")
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
READER = ROOT / "tests" / "support" / "page_reader.py"
needs_wheel = pytest.mark.skipif(not WHEEL_PYTHON, reason="needs KEGSIM_WHEEL_PYTHON, which .ci/run sets")


def run(command, folder):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def prose_of(page):
    return re.sub(r"^```.*?^```", "", text_of(page), flags=re.MULTILINE | re.DOTALL)


def has_code(page):
    return any(language in ("sh", "python") for language, _, _ in BLOCK.findall(text_of(page)))


@pytest.mark.parametrize("page", list(filter(has_code, PAGES)), ids=lambda page: page.name)
def test_a_page_works_as_written(page, tmp_path):
    done = run([PYTHON, "-P", READER, page], tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_page_that_misquotes_its_output_fails(tmp_path):
    (tmp_path / "page.md").write_text("```python\nprint(6)\n```\n```text\n7\n```\n")
    assert "7\nis not in" in run([PYTHON, "-P", READER, "page.md"], tmp_path).stderr


def test_a_design_is_added_in_under_30_lines():
    blocks = {title: body for _, title, body in BLOCK.findall(text_of("extending.md"))}
    assert len(blocks["hard_first.py"].splitlines()) < 30


def test_the_text_names_each_example_file():
    """GitHub does not show a block's title."""
    titles = [(page, title) for page in PAGES for _, title, _ in BLOCK.findall(text_of(page)) if title]
    assert [(page.name, title) for page, title in titles if f"`{title}`" not in prose_of(page)] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
            target = page.parent / (file or page.name)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page_and_shipped_scenario():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []
    assert [file.name for file in (ROOT / "scenarios").glob("*.yaml") if f"| `{file.stem}` |" not in readme] == []


def test_the_reference_has_every_key_and_mechanism():
    pages = ("scenarios.md", "long-game.md", "worth.md", "policies.md", "recommendation.md", "formats.md", "results.md")
    schema, reference = json_schema(), "".join(map(text_of, pages))
    for section in (schema, *schema["$defs"].values()):
        assert [key for key in section["properties"] if not re.search(rf"[`.{{ ]{key}[`.:]", reference)] == []
    assert [name for name in MECHANISMS.shipped if f"`{name}`" not in text_of("mechanisms.md")] == []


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
