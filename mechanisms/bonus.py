from kegsim.game.exchanges import Matching, joined, used
from kegsim.game.masks import members
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.blood_types import RECIPROCAL, SELF_DEMANDED, UNDER_DEMANDED, PairsByBloodType
from kegsim.mechanisms.report import Report


class Bonus(Mechanism):
    """Ration under-demanded pairs by a lottery that first honours what each could match at home.

    Ashlagi and Roth, "Free riding and participation in large scale, multi-hospital kidney exchange",
    Theoretical Economics 9, 2014; the 2-way version.
    """

    traits = Traits(
        randomised=True,
        needs_blood_groups=True,
        two_way_only=True,
        objectives=("count",),
        promises=("truthful_among_many_small_players",),
    )
    judges_by_totals = True

    def select(self, report: Report) -> Matching:
        typed = PairsByBloodType(report)
        parts = [report.best(report.welfare, report.priority, among=typed.of(SELF_DEMANDED))]
        promised = report.patients_among(members(sum(typed.matched_within(RECIPROCAL, p) for p in report.players)))
        parts.append(report.best(report.welfare, promised, report.priority, among=typed.of(RECIPROCAL)))

        # Each half is served by the other's easy pairs, so no province's report changes its own supply.
        drawn = report.chance.shuffled(report.players, about="halves", name=report.name)
        first_half = set(drawn[: len(drawn) // 2])
        guaranteed = sum(used(typed.at_home(player)) for player in report.players)
        for kind in UNDER_DEMANDED:
            for half in (True, False):
                supply = [pair for pair in typed.of([kind[::-1]]) if (typed.owner[pair] in first_half) != half]
                demand = [pair for pair in typed.of([kind]) if (typed.owner[pair] in first_half) == half]
                if supply and demand:
                    winners = _lottery(report, typed.owner, demand, guaranteed, len(supply))
                    parts.append(report.best(report.welfare, report.priority, among=winners + supply))
        return joined(*parts)


def _lottery(report: Report, owner: dict[int, int], demand: list[int], guaranteed: int, places: int) -> list[int]:
    """Each reported pair is one ticket for its owner, guaranteed pairs too: that is the bonus."""
    winners = [pair for pair in demand if guaranteed >> pair & 1]
    if len(demand) <= places or len(winners) >= places:
        return demand if len(demand) <= places else winners
    tickets = report.chance.shuffled(demand, about="tickets", name=report.id)
    waiting = [pair for pair in tickets if not guaranteed >> pair & 1]
    for ticket in tickets:
        own = [pair for pair in waiting if owner[pair] == owner[ticket]]
        if own and len(winners) < places:
            winners.append(own[0])
            waiting.remove(own[0])
    return winners
