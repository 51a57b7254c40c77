"""What the interactive page shows, and what a study's tables say that it should show."""

import re
from collections import Counter, defaultdict
from html.parser import HTMLParser
from urllib.parse import urlencode

import pytest

from kegsim.simulator.view.session import Session

#: The page's sentences about the scenario and about one pair. Any other digit must be in a figure or in a name.
_PROSE = {"story", "does", "caution"}
_NAMES = {"bdi", "code", "svg", "footer"}


class Board(HTMLParser):
    """`figures` go by side, province and name. `pairs` has each side's marks, and `lines` its transplants."""

    def __init__(self, html):
        super().__init__()
        self.figures, self.pairs, self.lines = {}, defaultdict(dict), defaultdict(list)
        self.unnamed_figures, self._open, self._texts = [], [], []
        self.feed(html)
        self.text = " ".join("".join(self._texts).split())

    def _nearest(self, name):
        return next((own[name] for _, own in reversed(self._open) if name in own), None)

    def handle_starttag(self, tag, attributes):
        self._open.append((tag, own := dict(attributes)))
        side, classes = self._nearest("data-side"), own.get("class", "").split()
        if "data-pair" in own:
            self.pairs[side][own["data-pair"]] = classes
        elif "data-source" in own:
            self.lines[side].append([own["data-source"], own["data-target"], classes[1], "swap"])
        elif tag == "polygon" and self._nearest("data-source"):
            self.lines[side][-1][-1] = "arrow"

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, text):
        if name := self._nearest("data-figure"):
            key = self._nearest("data-side"), self._nearest("data-player"), name
            assert key not in self.figures
            self.figures[key] = float(text.replace(",", "").replace("−", "-"))
        elif re.search(r"\d", text) and not any(tag in _NAMES or own.get("class") in _PROSE for tag, own in self._open):
            self.unnamed_figures.append(text)
        if all(tag != "svg" for tag, _ in self._open):
            self._texts.append(text)

    def transplants(self, side):
        """Each is a patient, whether it went ahead, and the donor's pair."""
        for source, target, look, shape in self.lines[side]:
            if look in ("internal", "external", "failed"):
                for ends in [(source, target), (target, source)][: 1 + (shape == "swap")]:
                    yield ends[1], "no" if look == "failed" else "yes", ends[0]


class OpenPage:
    """A page without a browser."""

    def __init__(self, scenario, **choices):
        self.shown = {}
        self.session = Session(str(scenario), urlencode(choices), self.shown.update)
        self.session.answer()

    def ask(self, name, value=""):
        self.session.answer(name, str(value))
        return self.board

    @property
    def board(self):
        assert self.shown["problem"] == ""
        return Board(self.shown["board"])

    def options(self, name):
        (field,) = (field for field in self.shown["controls"]["fields"] if field["name"] == name)
        return dict(field["options"])


class Tables:
    """The rows of one run of a study that has a trace."""

    def __init__(self, study, design, replication=1, **swept):
        for name in ("rounds", "players", "transplants", "withheld"):
            table = getattr(study, name)
            for key, value in {"mechanism": design, "replication": replication, **swept}.items():
                table = table[table[key] == value]
            setattr(self, name, table.astype(object).where(table.notna(), None).to_dict("records"))
        self.decentralized = design in ("decentralized", "lexicographic")

    def of(self, name, round):
        return [row for row in getattr(self, name) if row["round"] == round]

    def kept(self, row):
        """For a row of players.csv, the ids of those whom the centre could not use, by the page's name for them."""
        pairs = {entry["pair"] for entry in self.of("withheld", row["round"]) if entry["player"] == row["player"]}
        altruists = set(row["altruists_withheld"].split("; ")) if row["altruists_withheld"] else set()
        assert len(pairs) == row["withheld"]
        if row["member"] == "no":
            return {"outside": pairs}
        if not self.decentralized:
            return {"withheld": pairs, "altruists_withheld": altruists}
        first = {t["patient"] for t in self.of("transplants", row["round"]) if t.get("stage") in (None, "first")}
        return {"withheld": pairs - first, "committed": pairs & first, "altruists_committed": altruists}

    def totals(self, round):
        found = Counter()
        for row in (row for row in self.players if row["round"] <= round):
            found.update({name: len(ids) for name, ids in self.kept(row).items()})
            found.update(departed=row["departed"], kept=row["withheld"])
        found["transplants"] = sum(row["transplants"] for row in self.rounds if row["round"] <= round)
        return found

    def figures(self, round):
        """By province and name."""
        (total,) = self.of("rounds", round)
        names = ["round", "waiting", "selected", "transplants"]
        names += [name for name in ("day", "altruists", "to_waiting_list") if total.get(name)]
        names += ["selected_if_truthful"] * (total["selected_if_truthful"] != total["selected"])
        found = {(None, name): total[name] for name in names}
        charted = [row for row in self.rounds if round - 12 < row["round"] <= round]
        found |= {(None, f"round {row['round']}"): row["transplants"] for row in charted}
        for row in self.of("players", round):
            own = {name: row[name] for name in ("pairs", "transplants", "alone", "utility_selected")}
            own |= {"utility_if_truthful": row["utility_if_truthful"], "withheld": 0}
            own |= {name: len(ids) for name, ids in self.kept(row).items() if ids and name != "outside"}
            earlier = (other for other in self.players if other["player"] == row["player"] and other["round"] <= round)
            own["so_far"] = sum(other["transplants"] for other in earlier)
            found |= {(row["player"], name): value for name, value in own.items()}
        done = (row for row in self.of("transplants", round) if row["carried_out"] == "yes")
        return found | Counter((row["donor_player"], f"to {row['player']}") for row in done)


def require_agreement(board, runs, round):
    """Every figure, line and mark of a finished round is that of these runs' tables, and none is missing."""
    expected, totals = {(None, None, "round"): round}, [run.totals(round) for run in runs]
    shown = {"transplants", "withheld", *(name for total in totals for name in +total)}
    shown -= set() if shown & {"committed", "outside"} else {"kept"}
    for side, run, total in zip("12", runs, totals, strict=False):
        expected |= {(side, *key): value for key, value in run.figures(round).items()}
        expected |= {(side, None, f"all {name}"): total[name] for name in shown}
        _require_drawing(board, side, run, round)
    if runs[1:]:
        expected |= {(None, None, f"difference in {name}"): totals[1][name] - totals[0][name] for name in shown}
    assert board.figures == pytest.approx(expected, abs=0.0051)
    assert board.unnamed_figures == []


def _require_drawing(board, side, run, round):
    rows = sorted((row["patient"], row["carried_out"], row["donor"]) for row in run.of("transplants", round))
    # A donor's id starts with her pair's.
    for drawn, row in zip(sorted(board.transplants(side)), rows, strict=True):
        assert (*drawn[:2], row[2].startswith(drawn[2])) == (*row[:2], True)

    def marked(*looks):
        return {id for id, classes in board.pairs[side].items() if set(looks) <= set(classes)}

    (total,) = run.of("rounds", round)
    assert (len(marked("patient")), len(marked("altruist"))) == (total["waiting"], total["altruists"])
    assert marked("matched") - marked("altruist") == {patient for patient, done, _ in rows if done == "yes"}
    kept = [run.kept(row) for row in run.of("players", round)]
    assert marked("withheld") == {id for own in kept for name in own if name.endswith("withheld") for id in own[name]}
