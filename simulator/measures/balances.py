"""The kidneys that cross each province's border, of all groups and from O donors, and its running balances."""

from collections import Counter

from kegsim.mechanisms.views import Transplant
from kegsim.simulator.measures.base import Measure, Row
from kegsim.simulator.measures.log import RoundLog

_COLUMNS = ("given", "received", "balance")


class Balances(Measure):
    """The columns for group O are empty from the first round in which some donor's group is unknown."""

    player_columns = (*_COLUMNS, *(f"{column}_o" for column in _COLUMNS))

    def __init__(self) -> None:
        self._balances: Counter[tuple[int, str]] = Counter()
        self._groups_known = True

    def of_round(self, log: RoundLog) -> Row:
        self._groups_known &= all(donor.blood is not None for donor in log.pool.donors)
        # A kidney that goes to a compatible patient is owed like any other.
        gifts = (Transplant.of(log.pool, arc) for exchange in log.carried_out for arc in exchange.arcs)
        crossing = [gift for gift in gifts if gift.giver.player != gift.patient.player]
        self._crossing = {"": crossing, "_o": [gift for gift in crossing if gift.donor.blood == "O"]}
        return {}

    def of_player(self, log: RoundLog, player: int) -> Row:
        row: Row = {}
        for suffix, gifts in self._crossing.items():
            given = sum(gift.giver.player == player for gift in gifts)
            received = sum(gift.patient.player == player for gift in gifts)
            self._balances[player, suffix] += given - received
            for column, value in zip(_COLUMNS, (given, received, self._balances[player, suffix]), strict=True):
                row[column + suffix] = value if self._groups_known or not suffix else None
        return row
