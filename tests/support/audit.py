"""What each cell of a report's tables should hold, worked out from the study's CSV files alone."""

import re
from dataclasses import dataclass

import pandas
import pytest

NUMBER = re.compile(r"(?<![\w.])([+-]?\d[\d,]*(?:\.(\d+))?)( million)?")
_NOUNS = {
    "transplants": "transplants",
    "life-years": "life_years",
    "life-years gained": "life_years",
    "graft years": "graft_years",
    "QALYs gained": "qalys",
    "years of dialysis avoided": "dialysis_years_avoided",
    "CAD saved": "cost_saved",
    "shortfalls below going alone": "ir_violations",
}
_SUMMED = {
    "pairs withheld or matched at home": "withheld",
    "left without a transplant": "departed",
}
_STABILITY = {"proved stable": "yes", "unstable": "no", "unknown": "unknown"}
_DECISIONS = {"open": "undecided", "made": "pays, and was made", "unconfirmed": "undecided: not confirmed"}


def numbers(text):
    """Each figure in a text, equal to whatever would be rounded to it."""
    return [
        pytest.approx(float(whole.replace(",", "")) * scale, abs=0.501 * 10 ** -len(places) * scale)
        for whole, places, million in NUMBER.findall(text)
        for scale in [1e6 if million else 1]
    ]


@dataclass
class Expected:
    """`second` is the figure in brackets. No CSV file has a design's own interval, which only `holds` some values."""

    first: float | str
    detail: tuple = ()
    second: float | None = None
    holds: tuple = ()

    def check(self, text, detail):
        if isinstance(self.first, str):
            assert text.startswith(self.first), self
            return
        found = numbers(text)
        assert found == [self.first, self.second][: len(found)], self
        assert len(found) == 1 + bool(self.second and round(self.second, 4) and abs(self.second) < 999.999) or found[
            1:
        ] == [0]
        if self.holds and detail:
            low, high = numbers(detail)
            assert all(low.expected - low.tolerance <= end <= high.expected + high.tolerance for end in self.holds)
        else:
            assert numbers(detail) == list(self.detail), self


def own(mean, *ends):
    return Expected(mean, holds=(mean, *ends))


class Audit:
    """`keys` maps names in words to keys, and `points` maps what follows "when" to a swept column and its value."""

    def __init__(self, study, keys, points):
        self.study, self._keys, self._points = study, keys, points
        self._frames = {}
        (self.replications,) = set(study.summary.replications)

    def key(self, name):
        return self._keys.get(name, self._keys.get(name.capitalize(), name))

    def rows(self, table, **where):
        """Each selection is kept, since a report asks for the same ones again and again."""
        if (asked := (table, *where.items())) not in self._frames:
            if where:
                column, value = where.popitem()
                wider = self.rows(table, **where)
                value = self.key(value) if column in ("mechanism", "versus") else value
            self._frames[asked] = wider[wider[column].to_numpy() == value] if asked[1:] else getattr(self.study, table)
        return self._frames[asked]

    def one(self, table, **where):
        rows = self.rows(table, **where)
        assert len(rows) == 1, where
        return dict(zip(rows.columns, rows.to_numpy()[0], strict=True))

    def mean(self, table, column, **where):
        """Of a run's total."""
        return self.rows(table, **where)[column].sum() / self.replications

    def province(self, player, **where):
        luck = self.mean("luck", "luck", player=player, **where) if (self.study.folder / "luck.csv").exists() else 0
        return self.mean("players", "transplants", player=player, **where) - luck

    def summed(self, measure, **where):
        row = self.one("summary", **where)
        return own(row[measure], row[f"{measure}_low"], row[f"{measure}_high"])

    def gap(self, mechanism, versus, measure="transplants", player="", scale=1, share=True, **at):
        row = self.one("differences", mechanism=mechanism, versus=versus, measure=measure, player=player, **at)
        if share:
            base = self.province(player, mechanism=versus, **at) if player else None
            base = self.one("summary", mechanism=versus, **at)[measure] if base is None else base
            share = 100 * row["difference"] / abs(base) if base else None
        return Expected(row["difference"] * scale, (row["low"] * scale, row["high"] * scale), share or None)

    def verdict(self, table, **where):
        verdict = self.one(table, measure="transplants", player="", **where)["verdict"]
        return Expected(verdict.replace("equivalent", "within"))

    def cell(self, table, row, column):
        title, _, when = table["title"].removesuffix(" (continued)").partition(", when ")
        at = dict([self._points[when]]) if when else {}
        for pattern, oracle in _TABLES.items():
            if found := re.fullmatch(pattern, title):
                return oracle(self, table, row, column, at, *found.groups())
        raise AssertionError(f"nothing checks the table {title!r}")

    def _standing(self, table, design, column, at):
        where = {"mechanism": design, **at}
        if column.startswith('"'):
            return Expected(self.one("robustness", case=column.strip('"'), **where)["value"])
        if column == "transplants":
            return self.summed("transplants", **where)
        if column in ("a year", "as played"):
            return Expected(self.one("summary", **where)["transplants" + "_per_year" * (column == "a year")])
        if column == "provinces that left":
            return Expected("–") if self.key(design) == "alone" else self._left(**where)
        truthful = {"mechanism": design, "behaviour": "truthful"}
        if column == "if all are truthful":
            return self.summed("transplants", **truthful)
        if column == "change":
            row = self.one("sweep_differences", measure="transplants", player="", **where)
            share = 100 * row["difference"] / self.one("summary", **truthful)["transplants"]
            return Expected(row["difference"], (row["low"], row["high"]), share)
        if "change" in table["columns"]:
            return self.verdict("sweep_differences", **where)
        (versus,) = (name.removeprefix("against ") for name in table["columns"] if name.startswith("against "))
        if versus == design:
            return Expected("–")
        if column == "verdict":
            return self.verdict("differences", versus=versus, **where)
        return self.gap(design, versus, "transplants" + "_with_gifts" * (column == "counting gifts too"), **at)

    def _left(self, **where):
        last = self.rows("players", round=self.rows("rounds")["round"].max(), **where)
        return own((last.member == "no").sum() / self.replications)

    def _shortfall(self, table, design, column, at):
        rows = self.rows("robustness", mechanism=design, **({} if column == "worst" else {"case": column.strip('"')}))
        return Expected(rows.percent.max(), (rows.percent_low.max(), rows.percent_high.max()))

    def _worth(self, table, design, column, at, versus):
        scale = 1e-3 if column.startswith("thousands of ") else 1
        return self.gap(design, versus, _NOUNS[column.removeprefix("thousands of ")], scale=scale, share=False, **at)

    def _totals(self, table, design, column, at):
        where = {"mechanism": design, **at}
        if column in _SUMMED:
            return own(self.mean("players", _SUMMED[column], **where))
        if column == "gain from withholding":
            return own(self.mean("rounds", "largest_gain", **where))
        if column == "provinces that left":
            return self._left(**where)
        if column == "transplanted":
            return Expected(self.one("summary", **where)["transplants"])
        if column.startswith("mean wait"):
            return own(self.one("summary", **where)["mean_wait" + "_days" * column.endswith("days")])
        return self.summed(_NOUNS[column], **where)

    def _selections(self, table, design, column, at):
        rows = self.rows("rounds", mechanism=design, **at)
        if column == "lost":
            return self.summed("lost_per_round", mechanism=design, **at)
        return Expected(rows["selected" + "_if_truthful" * column.endswith("truthful")].mean())

    def _stability(self, table, design, column, at):
        rows = self.rows("rounds", mechanism=design, joint_run="yes", **at)
        status = rows.equilibrium.where(rows.optimum > 0, "nothing to match")
        count = (status == _STABILITY.get(column, column)).sum()
        return Expected(100 * count / len(rows), (count, len(rows)))

    def _provinces(self, table, player, column, at, versus=None):
        versus = versus or table["first"].removeprefix("transplants under ")
        if column.startswith("transplants under "):
            return own(self.province(player, mechanism=versus, **at))
        return self.gap(column, versus, player=player, **at)

    def _sole_design(self, table, player, column, at):
        if column == "transplants":
            return own(self.province(player, **at))
        selected, alone = (self.mean("players", name, player=player, **at) for name in ("utility_selected", "alone"))
        return Expected(selected - alone)

    def _balance(self, table, player, design, at):
        rows = self.rows("players", mechanism=design, player=player, **at)
        return Expected(rows[rows["round"] == rows["round"].max()].balance.mean(), (rows.balance.abs().max(),))

    def _group(self, heading, design, at):
        """The rows of groups.csv, or of players.csv under the same names."""
        by, _, group = heading.replace("–", "-").rstrip("%").partition(" ")
        if by not in ("cPRA", "group"):
            rows = self.rows("players", mechanism=design, player=heading, **at)
            return "player", heading, rows.assign(patients=rows.joined, transplanted=rows.transplants)
        by = "cpra" if by == "cPRA" else "blood"
        rows = self.rows("groups", mechanism=design, by=by, **at)
        return by, group, rows[rows.group.isin(["95-96", "97-100"] if group == "95-100" else [group])]

    def _equity(self, table, heading, column, at, kind):
        design, _, versus = column.partition(" minus ")
        by, group, rows = self._group(heading, design, at)
        if not versus:
            part = 100 * rows.transplanted.sum() if kind == "Chance" else rows.time_untransplanted.sum()
            return own(part / rows.patients.sum())
        where = {"measure": kind.lower(), "by": by, "group": group, "mechanism": design, "versus": versus}
        row = self.one("group_differences", **where, **at)
        return Expected(row["difference"], (row["low"], row["high"]))

    def _transplanted(self, table, design, heading, at):
        rows = self._group(heading, table["rows"][-1][0] if design == "all patients" else design, at)[2]
        if design == "all patients":
            return Expected(rows.patients.sum() / self.replications)
        share = 100 * rows.transplanted.sum() / rows.patients.sum()
        return Expected(share, second=rows.transplanted.sum() / self.replications, holds=[share])

    def _waits(self, table, design, heading, at, unit):
        rows = self._group(heading, design, at)[2]
        return own(rows[f"{unit}_waited"].sum() / rows.transplanted.sum()) if rows.transplanted.sum() else Expected("–")

    def _pair(self, table, pair, column, at):
        design, versus = pair.split(" minus ")
        if column == "verdict":
            return self.verdict("differences", mechanism=design, versus=versus, **at)
        return self.gap(design, versus, **at)

    def _swept(self, table, value, design, at, versus):
        return self.gap(design, versus, **dict([self._points[f"the {table['heading']} is {value}"]]))

    def _switch(self, design, player, policy, step=1):
        return self.one("policies", mechanism=design, player=player, to=self.key(policy), step=step)

    def _first_gain(self, table, player, policy, at, design):
        row = self._switch(design, player, policy)
        return Expected(row["gain"], (row["low"], row["high"]))

    def _step(self, table, switch, column, at, step, design):
        row = self._switch(design, *switch.split(", to "), int(step))
        if column == "finding":
            return Expected(_DECISIONS.get(row["decision"], row["decision"].replace("_", " ")))
        if column == "replications":
            return Expected(row["replications"])
        gain, low, high = (row["fresh_" * ("fresh" in column) + name] for name in ("gain", "low", "high"))
        return Expected("–") if pandas.isna(gain) else Expected(gain, (low, high))

    def _ending(self, table, design, column, at):
        row, dash = self.one("long_game", mechanism=design), Expected("–")
        change = Expected(row["transplants"] - row["transplants_at_start"], (row["low"], row["high"]))
        return {
            "outcome": Expected(row["status"]),
            "switches decided": Expected(f"{row['switches_decided']} of {row['switches_tried']}"),
            "before any switch": Expected(row["transplants_at_start"]),
            "after": Expected(row["transplants"]) if row["switches_made"] else dash,
            "change": change if row["switches_made"] else dash,
        }[column]

    def _confirmed(self, table, row, column, at):
        is_gain = self.rows("confirmation").limit.isna()
        rows = self.rows("confirmation")[is_gain if table["heading"] == "in" else ~is_gain].to_dict("records")
        found = rows[[name for name, *_ in table["rows"]].index(row)]
        if column == "difference":
            share = 100 * found["difference"] / found["versus_value"] if found["versus_value"] else None
            return Expected(found["difference"], (found["low"], found["high"]), share)
        return Expected(found[{"as found": "value", "as written": "versus_value", "verdict": "limit"}[column]])


_TABLES = {
    r"(?:Leaving and t|T)ransplants in [^,]*": Audit._standing,
    r"Shortfall in transplants from the best design of each case, in per cent": Audit._shortfall,
    r"Differences in transplants, life-years and money from (.*)": Audit._worth,
    r"What the transplants of .* gain|What the provinces do and get in .*|All patients": Audit._totals,
    r"Transplants a round, before any failures": Audit._selections,
    r"Joint rounds by stability, over all replications": Audit._stability,
    r"Each province's gain over (.*) in \d.*": Audit._provinces,
    r"Each province in .*": Audit._sole_design,
    r"Balance of kidneys": Audit._balance,
    r"(Chance|Wait)(?: of a transplant)?, in \w+": Audit._equity,
    r"Share and number transplanted, by .*": Audit._transplanted,
    r"Mean wait in (\w+), by .*": Audit._waits,
    r"Paired differences in transplants": Audit._pair,
    r"Gain in transplants over (.*) in \d.*": Audit._swept,
    r"What a province gains if it is the first to switch, under (.*)": Audit._first_gain,
    r"Step (\d+) under (.*)": Audit._step,
    r"The long game: transplants in .*": Audit._ending,
    r"(?:Transplants under .*|The limits), on fresh replications": Audit._confirmed,
}
