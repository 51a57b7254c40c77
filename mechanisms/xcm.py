from collections import Counter

from kegsim.game.exchanges import Matching, joined, used
from kegsim.game.masks import members
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.blood_types import RECIPROCAL, SELF_DEMANDED, BloodType, PairsByBloodType
from kegsim.mechanisms.report import Report

Group = tuple[int, BloodType]


class XCM(Mechanism):
    """Pool like and reciprocal blood types, share the scarce side evenly, match at home, then pool the rest.

    Toulis and Parkes, "Design and analysis of multi-hospital kidney exchange mechanisms using random
    graphs", Games and Economic Behavior 91, 2015; the 2-way version.
    """

    traits = Traits(
        randomised=True,
        needs_blood_groups=True,
        two_way_only=True,
        objectives=("count",),
        promises=("truthful_among_few_large_players",),
    )
    judges_by_totals = True

    def select(self, report: Report) -> Matching:
        typed = PairsByBloodType(report)
        pooled = joined(_pool(typed, SELF_DEMANDED, Counter()), _pool(typed, RECIPROCAL, _reciprocal_quotas(typed)))
        matched = joined(pooled, *(typed.at_home(player, used(pooled)) for player in report.players))
        return joined(matched, report.best(report.welfare, among=set(report.pairs()) - set(members(used(matched)))))


def _pool(typed: PairsByBloodType, types: list[BloodType], quotas: Counter[Group]) -> Matching:
    """Give each player what it matches at home of each type, then its quota, relaxed evenly if need be."""
    report = typed.report

    def group(pair: int) -> Group:
        return typed.owner[pair], report.blood_type(pair)

    at_home = Counter(group(p) for player in report.players for p in members(typed.matched_within(types, player)))
    return report._shared_out(typed.of(types), group, lambda g, k: (k <= at_home[g], quotas[g] - k))


def _reciprocal_quotas(typed: PairsByBloodType) -> Counter[Group]:
    """What each could match if only blood groups mattered, plus a uniform share of the scarce side's rest."""
    report = typed.report
    scarce, plentiful = sorted(RECIPROCAL, key=lambda kind: len(typed.of([kind])))
    quotas: Counter[Group] = Counter()
    unmet, spare = {}, len(typed.of([scarce]))
    for player in report.players:
        own = min(len(typed.of([kind], player)) for kind in RECIPROCAL)
        quotas[player, scarce] = quotas[player, plentiful] = own
        unmet[player] = len(typed.of([plentiful], player)) - own
        spare -= own
    while spare and (asking := [player for player in unmet if unmet[player]]):
        if spare < len(asking):
            asking = report.chance.shuffled(asking, name=report.name)[:spare]
        for player in asking:
            quotas[player, plentiful] += 1
            unmet[player] -= 1
        spare -= len(asking)
    return quotas
