"""One run through Mesa's batch runner."""

import traceback
from pathlib import Path

from kegsim.game.errors import InputError
from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.store import Rows
from kegsim.simulator.study.workers import Failure


def simulate(run: Run) -> Rows | Failure:
    import mesa

    from kegsim.simulator.model import trace
    from kegsim.simulator.model.exchange_model import TOTAL_TRANSPLANTS, ExchangeModel
    from kegsim.simulator.model.records import columns

    try:
        collected = mesa.batch_run(
            ExchangeModel,
            {"scenario": [run]},
            max_steps=run.point.scenario.rounds + 1,
            data_collection_period=1,
            display_progress=False,
        )
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except (Exception, SystemExit) as error:  # One failing run must not end the study.
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Failure(f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})")
    round_columns, player_columns = columns(run.point.scenario)
    played = [row for row in collected if row["round"]]
    by_round = {row["round"]: row | {"transplants": row[TOTAL_TRANSPLANTS]} for row in played}
    tables: Rows = {
        "rounds": [{column: row[column] for column in round_columns} for row in by_round.values()],
        "players": [{column: row[column] for column in ("round", *player_columns)} for row in played],
        "groups": played[-1]["groups"],
    }
    for table, headings in trace.columns(run.point.scenario).items():
        traced = [{"round": number, **entry} for number, row in by_round.items() for entry in row["trace"][table]]
        tables[table] = [{column: entry[column] for column in headings} for entry in traced]
    return tables
