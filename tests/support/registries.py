"""Invented registries with known rates. Nothing here uses kegsim, so they can judge its estimates.

Run this file to write the tutorial's workbook again.
"""

import csv
import datetime
import math
import random
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openpyxl
from scipy import optimize, sparse

YEAR = 365.25
FIRST_DAY = datetime.date(2017, 1, 1)
GROUPS = {"O": 45, "A": 40, "B": 11, "AB": 4}
ANTIGENS = {
    "A": {1: 15, 2: 28, 3: 13, 11: 7, 24: 10, 26: 4, 29: 4, 32: 4, 68: 5},
    "B": {7: 13, 8: 11, 18: 5, 27: 4, 35: 10, 44: 14, 51: 6, 57: 4, 60: 6, 62: 7},
    "DR": {1: 11, 4: 16, 7: 13, 11: 10, 13: 12, 15: 14, 17: 12},
}
PAIRS = [
    "Pair",
    "Province",
    "Altruist",
    "Patient blood group",
    "cPRA (%)",
    "Unacceptable antigens",
    "Donor blood group",
]
PAIRS += ["Donor HLA", "Date listed", "Date removed", "Reason for removal"]


@dataclass(frozen=True)
class Truth:
    """Rates are for a year. Without a rate of `transplants`, a centre matches each quarter for the most."""

    years: float = 6
    arrivals: dict = field(default_factory=lambda: {"East": 30, "West": 20, "North": 10})
    altruists: float = 3
    deaths: float = 0.05
    others: float = 0.25
    spells: float = 0.3
    spell_days: float = 80
    failure: float = 0.2
    transplants: float | None = None


@dataclass(eq=False)
class Entry:
    id: str
    province: str
    blood: str | None
    antibodies: set
    donor_blood: str
    typing: set
    listed: float
    removed: float = math.inf
    reason: str = ""
    spells: list = field(default_factory=list)

    def suits(self, other):
        blood = other.blood == "AB" or (other.blood and self.donor_blood in ("O", other.blood))
        return bool(blood) and self.typing.isdisjoint(other.antibodies)

    def active(self, day):
        return self.listed <= day < self.removed and not any(start <= day < end for start, end in self.spells)

    @property
    def cpra(self):
        safe = (
            sum(n for a, n in of.items() if f"{locus}{a}" not in self.antibodies) / sum(of.values())
            for locus, of in ANTIGENS.items()
        )
        return round(100 * (1 - math.prod(safe) ** 2))


def _pick(rng, shares, count=1):
    return rng.choices(list(shares), list(shares.values()), k=count)


def _wait(rng, per_year):
    return rng.expovariate(per_year / YEAR) if per_year else math.inf


def _entry(rng, province, day, altruist):
    names = [f"{locus}{antigen}" for locus, of in ANTIGENS.items() for antigen in of]
    while True:
        typing = {f"{locus}{antigen}" for locus, of in ANTIGENS.items() for antigen in _pick(rng, of, 2)}
        antibodies = set(rng.sample(names, 0 if altruist else rng.choice([0, 0, 0, 1, 2, 5, 10, 14])))
        blood, donor_blood = _pick(rng, GROUPS, 2)
        entry = Entry("", province, None if altruist else blood, antibodies, donor_blood, typing, day)
        if not entry.suits(entry):
            return entry


def _best_exchanges(active, failed):
    """Cycles of up to three pairs and chains of up to two transplants, each as its donors and patients."""
    to = {one: [other for other in active if one.suits(other) and (one, other) not in failed] for one in active}
    found = []
    for one in active:
        for two in to[one]:
            if one.blood is None:
                found += [[(one, two)], *([(one, two), (two, three)] for three in to[two])]
            elif one.id < two.id:
                found += [[(one, two), (two, one)]] * (one in to[two])
                found += [[(one, two), (two, x), (x, one)] for x in to[two] if one.id < x.id and one in to[x]]
    if not found:
        return []
    cells = [(active.index(who), n) for n, arcs in enumerate(found) for who in {who for arc in arcs for who in arc}]
    uses = sparse.coo_array((np.ones(len(cells)), tuple(zip(*cells, strict=True))))
    gains = [-len(arcs) for arcs in found]
    best = optimize.milp(gains, constraints=(uses, 0, 1), integrality=1, bounds=(0, 1))
    return [arcs for arcs, chosen in zip(found, best.x, strict=True) if chosen > 0.5]


class Registry:
    def __init__(self, truth, seed):
        self.truth, self.end, self.entries, self.offers = truth, truth.years * YEAR, [], []
        self._rng = rng = random.Random(seed)
        total = sum(truth.arrivals.values())
        for province, rate in truth.arrivals.items():
            for altruist, own in ((False, rate), (True, truth.altruists * rate / total)):
                day = 0
                while (day := day + _wait(rng, own)) < self.end:
                    self.entries.append(self._with_fate(_entry(rng, province, day, altruist)))
        self.entries.sort(key=lambda entry: entry.listed)
        for number, entry in enumerate(self.entries, 1):
            entry.id = f"K{number:04}"
        if truth.transplants is None:
            self._match_each_quarter()
        else:
            self._transplant_by_chance()

    def _with_fate(self, entry):
        rng, truth = self._rng, self.truth
        stays = {"Died": _wait(rng, truth.deaths), "": _wait(rng, truth.others)}
        cause = min(stays, key=stays.get)
        entry.removed = entry.listed + stays[cause]
        entry.reason = cause or rng.choice(["Deceased-donor transplant", "Donor withdrew", "Too ill", "Moved away"])
        entry.reason = entry.reason if entry.blood else "Withdrew"
        day = entry.listed
        while entry.blood and (day := day + _wait(rng, truth.spells)) < self.end:
            entry.spells.append((day, day := day + _wait(rng, YEAR / truth.spell_days)))
        return entry

    def _offer(self, donor, patient, day):
        self.offers.append((donor, patient, day, self._rng.random() < self.truth.failure))
        return not self.offers[-1][-1]

    def _transplant_by_chance(self):
        for entry in self.entries:
            day, rate = entry.listed, self.truth.transplants / (1 - self.truth.failure)
            while (day := day + _wait(self._rng, rate)) < min(entry.removed, self.end):
                if entry.active(day) and (not entry.blood or self._offer(self._rng.choice(self.entries), entry, day)):
                    entry.removed, entry.reason = day, "Transplanted"

    def _match_each_quarter(self):
        tested = {}
        for day in np.arange(YEAR / 8, self.end, YEAR / 4):
            active = [entry for entry in self.entries if entry.active(day)]
            self._rng.shuffle(active)
            for arcs in _best_exchanges(active, {arc for arc, passed in tested.items() if not passed}):
                tested |= {arc: self._offer(*arc, day) for arc in arcs if arc not in tested}
                passed, is_chain = [*(tested[arc] for arc in arcs), False].index(False), arcs[0][0].blood is None
                for entry in {who for arc in arcs[: passed * (is_chain or passed == len(arcs))] for who in arc}:
                    entry.removed, entry.reason = day, "Transplanted"

    def date(self, day):
        return FIRST_DAY + datetime.timedelta(int(day)) if day < self.end else None

    def tables(self):
        pairs, spells = [PAIRS], [["Pair", "Inactive from", "Inactive to"]]
        for e in self.entries:
            patient = [e.blood, e.cpra, " ".join(sorted(e.antibodies)) or "none"] if e.blood else [None] * 3
            donor, removed = [e.donor_blood, " ".join(sorted(e.typing))], self.date(e.removed)
            pairs.append(
                [
                    e.id,
                    e.province,
                    "no" if e.blood else "yes",
                    *patient,
                    *donor,
                    self.date(e.listed),
                    removed,
                    removed and e.reason,
                ]
            )
            spells += [
                [e.id, self.date(start), self.date(min(end, e.removed))] for start, end in e.spells if start < e.removed
            ]
        offers = [[d.id, p.id, self.date(day), "failed" if failed else "passed"] for d, p, day, failed in self.offers]
        return {"Pairs": pairs, "Inactive": spells, "Offers": [["From", "To", "Date", "Outcome"], *offers]}

    def write(self, path):
        """A workbook, or CSV files side by side."""
        return write_tables(self.tables(), path)


def write_tables(tables, path):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path)
    for name, rows in tables.items() if path.suffix == ".csv" else ():
        with (path if name == "Pairs" else path.with_stem(f"{path.stem}_{name.lower()}")).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return path


def true_figures(truth):
    return {
        "arrivals_per_year": sum(truth.arrivals.values()),
        "altruists_per_year": truth.altruists,
        "departures_per_year": truth.deaths + truth.others,
        "deaths_per_year": truth.deaths,
        "other_departures_per_year": truth.others,
        "inactive_spells_per_year": truth.spells,
        "inactive_days": truth.spell_days,
        "failure_probability": truth.failure,
    }


def covered(truth, fitted):
    """For each figure, whether its interval holds the truth."""
    intervals = fitted["intervals"] | {
        name: own["intervals"]["arrivals_per_year"] for name, own in fitted["players"].items()
    }
    return {
        name: intervals[name][0] <= true <= intervals[name][1]
        for name, true in (true_figures(truth) | truth.arrivals).items()
    }


if __name__ == "__main__":
    Registry(Truth(years=8), seed=1).write(Path(__file__).parents[2] / "scenarios" / "registry.xlsx")
