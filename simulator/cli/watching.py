"""Run a command in a second thread, so that the first can show its progress and answer Ctrl-C at once."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from kegsim.game import progress

Result = TypeVar("Result")

SECONDS_BETWEEN_LINES = 5.0


class Stopped(KeyboardInterrupt):
    """Ctrl-C, with what was known by then."""


def with_progress(work: Callable[[], Result]) -> Result:
    latest: list[progress.News | None] = [None]
    result: Future[Result] = Future()

    def run() -> None:
        try:
            with progress.watched(lambda news: latest.__setitem__(0, news)):
                result.set_result(work())
        except BaseException as error:  # It is raised again in the first thread.
            result.set_exception(error)

    started = time.monotonic()
    threading.Thread(target=run, daemon=True).start()
    try:
        while not wait([result], SECONDS_BETWEEN_LINES).done:
            news = latest[0]
            print(f"{time.monotonic() - started:.0f} s: {news.summary if news else 'working'}", file=sys.stderr)
    except KeyboardInterrupt:
        if (news := latest[0]) is None:
            raise Stopped("Stopped before there was a result.") from None
        raise Stopped("\n".join(filter(None, [f"Stopped. So far: {news.summary}.", news.details()]))) from None
    return result.result()
