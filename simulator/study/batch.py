"""One run, as a worker makes it."""

import traceback
from pathlib import Path

from kegsim.game.errors import InputError
from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.store import Rows
from kegsim.simulator.study.workers import Failure


def simulate(run: Run) -> Rows | Failure:
    from kegsim.simulator.model.exchange_model import ExchangeModel

    try:
        model = ExchangeModel(run)
        model.run_model()
        return model.recorder.tables()
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except (Exception, SystemExit) as error:  # One failing run must not end the study.
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Failure(f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})")
