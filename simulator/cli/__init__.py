"""The command line. Results go to stdout, and messages to stderr."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module

from kegsim.game.errors import InputError
from kegsim.simulator.cli.arguments import parse
from kegsim.simulator.cli.watching import Stopped, with_progress

BAD_INPUT = 2
INTERRUPTED = 130
# Studies show a progress bar of their own.
_WATCHED = ("pools", "pool_files", "points", "fitting")
# Reading a pool makes many objects and no garbage, so Python's usual 700 would have the collector search in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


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
    # After Ctrl-C, Python's tracker frees the workers' semaphores, and need not warn that it has.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    notes, log = _Notes(), logging.getLogger("kegsim")
    log.addHandler(notes)
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        arguments.accepted = notes.show
        if argv is None and arguments.module in _WATCHED:
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        command = partial(getattr(import_module(f"{__name__}.{arguments.module}"), arguments.command), arguments)
        code = with_progress(command) if arguments.module in _WATCHED else command()
        notes.show()
        sys.stdout.flush()
        return int(code or 0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except Stopped as stopped:
        print(f"\n{stopped}", file=sys.stderr, flush=True)
        if argv is None:
            # The work goes on inside a solver, and an ordinary exit would wait for it.
            sys.stdout.flush()
            os._exit(INTERRUPTED)
        return INTERRUPTED
    except KeyboardInterrupt:
        print("\nStopped. A study keeps its finished runs, and the same command resumes it.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        log.removeHandler(notes)
