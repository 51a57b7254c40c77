"""The command line. Results go to stdout, and messages to stderr."""

import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from kegsim.game.errors import InputError
from kegsim.simulator.cli.arguments import parse

BAD_INPUT = 2
INTERRUPTED = 130


class _Notes(logging.Handler):
    """Holds back notes until the input is known to be good, so that bad input gets one message."""

    def __init__(self) -> None:
        super().__init__()
        self.held: list[str] | None = []

    def emit(self, record: logging.LogRecord) -> None:
        if self.held is None:
            print(f"note: {record.getMessage()}", file=sys.stderr)
        else:
            self.held.append(record.getMessage())

    def show(self) -> None:
        for message in dict.fromkeys(self.held or ()):
            print(f"note: {message}", file=sys.stderr)
        self.held = None


def main(argv: Sequence[str] | None = None) -> int:
    # Runs are spread over processes; threads within each would only compete.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    notes, log = _Notes(), logging.getLogger("kegsim")
    log.addHandler(notes)
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        arguments.accepted = notes.show
        if argv is None and arguments.module == "pools":
            # Python would hold Ctrl-C until the solver returns, and these commands have nothing to tidy.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        code = getattr(import_module(f"{__name__}.{arguments.module}"), arguments.command)(arguments)
        notes.show()
        sys.stdout.flush()
        return int(code or 0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("\nStopped. A study keeps its finished runs, and the same command resumes it.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        log.removeHandler(notes)
