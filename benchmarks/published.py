"""The shipped scenarios that follow published tables. Each figure has its 95% margin."""

from collections.abc import Iterator
from pathlib import Path
from random import Random

import pandas
from fit_canada import figure

from kegsim.game import streams
from kegsim.game.exchanges import Matching
from kegsim.mechanisms import Mechanism, Report
from kegsim.scenarios.pools.generators.saidman import Saidman
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import ExchangeModel, run_scenario


class OwnOrder(Mechanism):
    """An optimum, with ties settled by an order of pairs that owes nothing to the one that hospitals use at home."""

    def select(self, report: Report) -> Matching:
        return report.best(report.welfare, report.score_patients(lambda pair: streams.key(pair.id, pair.age) % 1000))


class MoreSensitised(Saidman):
    """A fifth of the candidates have a cPRA of 95%, where a tenth have 90%."""

    def candidate_cpra(self, rng: Random) -> float:
        return rng.choices((5.0, 45.0, 95.0), (3, 1, 1))[0]


def ashlagi_roth(work: Path) -> Iterator[str]:
    return _with_shares(run_scenario("ashlagi_roth", work / "ashlagi_roth").rounds)


def ashlagi_roth_sensitised(work: Path) -> Iterator[str]:
    scenario = load_scenario("ashlagi_roth")[0].model_dump(exclude_unset=True)
    return _with_shares(
        run_scenario(scenario | {"pool": {"generator": "published:MoreSensitised"}}, work / "out").rounds
    )


def _with_shares(rounds: pandas.DataFrame) -> Iterator[str]:
    """Each design's transplants, and the same in per cent of those under individual rationality."""
    for case, rows in rounds.groupby("case", sort=False):
        table = rows.pivot_table(index="replication", columns="mechanism", values="transplants", sort=False)
        for design, ours in table.items():
            rational = table[f"{str(design).split()[0]} IR"]
            ratio = ours.mean() / rational.mean()
            shares = 100 * (ratio + (ours - ratio * rational) / rational.mean())
            yield f"{case}, {design}: {figure(list(ours)):.1f}; {figure(list(shares)):.1f}%"


def toulis_parkes(work: Path) -> Iterator[str]:
    """Each design's transplants in all and for the first hospital, and the same less those under central."""
    players = run_scenario("toulis_parkes", work / "toulis_parkes").players
    for case, rows in players.groupby("case", sort=False):
        for whose, own in (("all", rows), ("H1", rows[rows.player == "H1"])):
            table = own.pivot_table("transplants", "replication", "mechanism", aggfunc="sum", sort=False)
            for design, ours in table.items():
                yield f"{case}, {whose}, {design}: {figure(list(ours)):.2f}; {figure(list(ours - table.central)):.2f}"


def toulis_parkes_ties(work: Path) -> Iterator[str]:
    """What the first hospital gains by withholding, when the centre has an order of its own."""
    scenario = load_scenario("toulis_parkes")[0].model_dump(exclude_unset=True)

    def transplants(case: dict[str, object], behaviour: str, replication: int) -> int:
        model = ExchangeModel(scenario, "published:OwnOrder", replication, **case, **{"behaviour.H1": behaviour})
        model.step()
        return int(model.provinces[0].record["transplants"])

    for name, case in scenario["cases"].items():
        gains = [transplants(case, "internal_first", n) - transplants(case, "truthful", n) for n in range(1, 31)]
        yield f"{name}: {figure(list(map(float, gains))):.2f}"
