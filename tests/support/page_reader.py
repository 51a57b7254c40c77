"""Follow a page of the manual in the current folder: python page_reader.py PAGE

The page's commands run in this one process, because starting Python for each would take most of the time. Nothing
here imports more than the wheel installs.
"""

import io
import re
import shlex
import sys
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path

# Blocks marked "console" need a server or a network, and are covered by other tests.
BLOCK = re.compile(r"^```(sh|python|text|yaml|csv|json)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(line):
    program, *words = shlex.split(line, comments=True)
    (command,) = entry_points(group="console_scripts", name=program)
    if words[0].endswith(".yaml"):
        words += ["--workers", "1"]
    assert command.load()(words) == 0, line


def follow(page):
    """Save each titled block, run the code, and find each `text` block in what the code before it printed."""
    printed = io.StringIO()
    for language, title, body in BLOCK.findall(page):
        if title:
            Path(title).write_text(body, "utf-8")
        elif language == "text":
            found = printed.getvalue()
            assert " ".join(body.split()) in " ".join(found.split()), f"{body}is not in:\n{found}"
        elif language == "python":
            with redirect_stdout(printed := io.StringIO()):
                exec(body, {"__name__": "__main__"})
        elif language == "sh":
            with redirect_stdout(printed := io.StringIO()):
                for line in body.splitlines():
                    run_command(line)
        if language in ("python", "sh") and not title:
            print(printed.getvalue())


if __name__ == "__main__":
    follow(Path(sys.argv[1]).read_text("utf-8"))
