"""The measures of equity: each group's chance of a transplant, and its wait."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS, Pool, cpra_band
from kegsim.scenarios.schema.settings import lowered
from kegsim.simulator.measures.base import Total

#: The two highest bands together.
HARDEST, WITHIN_HARDEST = "95-100", CPRA_BANDS[-2:]
#: For each way of grouping patients, the column of a pool file that it needs.
COLUMNS = {"blood": "patient_blood", "cpra": "cpra"}


class Access(NamedTuple):
    """`kind` is chance or wait, and `by` is blood, cpra or player. Either kind is a ratio to the group's patients."""

    kind: str
    by: str
    group: str

    @property
    def name(self) -> str:
        return str(lowered(" ".join(self)))

    @property
    def part(self) -> tuple[str, str, str]:
        return "transplanted" if self.kind == "chance" else "time_untransplanted", self.by, self.group

    @property
    def whole(self) -> tuple[str, str, str]:
        return "patients", self.by, self.group

    @property
    def factor(self) -> int:
        """A chance is in per cent."""
        return 100 if self.kind == "chance" else 1

    @property
    def heading(self) -> str:
        headings = {"blood": f"group {self.group}", "cpra": f"cPRA {self.group.replace('-', '–')}%"}
        return headings.get(self.by, self.group)

    def words(self, unit: str) -> Total:
        whose = f"{'with' if self.by == 'cpra' else 'of'} {self.heading}"
        if self.kind == "chance":
            return Total(f"transplants per 100 patients {whose}", more_is_better=True)
        return Total(f"{unit} of waiting per patient {whose}")


def every_access(players: Iterable[str]) -> Iterator[Access]:
    groups = {"blood": BLOOD_GROUPS, "cpra": (*CPRA_BANDS, HARDEST), "player": list(players)}
    return (Access(kind, by, group) for kind in ("chance", "wait") for by in groups for group in groups[by])


def lacking(access: Access, pool: Pool, drawn: bool) -> str | None:
    """Why a pool cannot give this measure. One that is `drawn` may have a rare group in other replications."""
    patients = [pair for pair in pool.pairs if pair.in_need]
    groups: dict[str, set[str | None]] = {
        "blood": {pair.blood for pair in patients},
        "cpra": {None if pair.cpra is None else cpra_band(pair.cpra) for pair in patients},
        "player": {pool.players[pair.player] for pair in patients},
    }
    found = groups[access.by]
    if access.by in COLUMNS and found == {None}:
        return f"needs the column {COLUMNS[access.by]}, which the pool lacks. Add it, or choose another measure."
    if not drawn and found.isdisjoint(WITHIN_HARDEST if access[1:] == ("cpra", HARDEST) else [access.group]):
        return f"is about {access.heading}, but the pool has no such patient. Choose another measure."
    return None
