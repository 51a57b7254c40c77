"""Every kind of report as a committee reads it: in a browser, on a desktop and on a phone."""

import json
import re
from itertools import count

import pytest
from audit import Audit, numbers

from browser import browser_page
from kegsim.simulator import run_scenario
from kegsim.simulator.report import names
from kegsim.simulator.report.content import Chart

SCREENS = {"desktop": (1280, 720), "phone": (375, 667)}
PLAYERS = ["Saskatchewan", "Newfoundland and Labrador"]
BASE = {
    "pool": {"generator": "random", "pairs": 14, "probability": 0.2, "players": PLAYERS},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 6,
}
CAPPED = {"name": "central", "label": "interprovincial_cap", "max_debt": 1}
CASES = {"provinces share everything": {}, "provinces match at home first": {"behaviour": "internal_first"}}
QUESTION = "Which design should the programme adopt, when nobody knows how its provinces will act?"
STUDIES = {
    "cases": {
        "description": QUESTION,
        "pool": {"generator": "saidman", "pairs": 30, "altruists": 1, "players": 5},
        "mechanisms": ["alone", "central_ir", CAPPED],
        "cases": CASES,
        "worth": True,
        "days_per_round": 365,
        "replications": 10,
    },
    "plain": {
        "pool": {"generator": "saidman", "pairs": 12, "altruists": 1, "players": PLAYERS},
        "max_chain": 2,
        "rounds": 2,
        "days_per_round": 100,
        "failures": {"probability": 0.2},
    },
    "sweep": {"sweep": {"pool.pairs": [6, 14]}},
    "cost": {"mechanisms": ["central"], "sweep": {"behaviour": ["truthful", "internal_first"]}, "replications": 12},
    "temptation": {"mechanisms": ["central", "lexicographic"], "audit": True, "verdicts": True, "replications": 10},
    "leaving": {"leave_after": 1, "rounds": 3, "arrivals": {"per_round": 8}},
    "long game": {"mechanisms": ["central", "central_ir"], "long_game": {"max_replications": 6}},
    "search": {
        "pool": {"generator": "saidman", "pairs": 20, "players": PLAYERS},
        "search": {
            "mechanism": "central",
            "over": {"max_cycle": [2, 3]},
            "trials": 2,
            "confirm": 6,
            "limits": {"no_worse_than_alone": True},
        },
    },
}
POINTS = {
    **{f'the case is "{case}"': ("case", case) for case in CASES},
    **{f"the number of pairs at the start is {pairs}": ("pool.pairs", pairs) for pairs in (6, 14)},
    "provinces share every pair": ("behaviour", "truthful"),
    "provinces match at home first": ("behaviour", "internal_first"),
}
#: Of a cell, only what has a size on the screen.
READ_TABLES = """() => [...document.querySelectorAll("table")].map(table => {
    const seen = part => part && part.getBoundingClientRect().width ? part.innerText : "";
    const title = table.caption.innerText, columns = [...table.tHead.rows[0].cells].map(cell => cell.textContent);
    const rows = [...table.tBodies[0].rows].map(row => [seen(row.cells[0]), ...[...row.cells].slice(1).map(
        cell => [cell.dataset.column, seen(cell.querySelector("span")), seen(cell.querySelector("small"))])]);
    return {title, heading: columns[0], columns: columns.slice(1), first: columns[1], rows};
})"""
#: Words that lie on two lines, in the text and in the labels that a phone puts over a wide table's figures.
BROKEN_WORDS = """() => {
    const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = new Range();
    while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/[\\p{L}\\d_]{4,}/gu)) {
        if (texts.currentNode.parentElement.closest("svg")) break;
        range.setStart(texts.currentNode, word.index);
        range.setEnd(texts.currentNode, word.index + word[0].length);
        if (new Set([...range.getClientRects()].map(box => box.top)).size > 1) broken.push(word[0]);
    }
    const pen = document.createElement("canvas").getContext("2d");
    for (const cell of document.querySelectorAll(".wide td")) {
        const label = getComputedStyle(cell, "::before");
        pen.font = label.font;
        if (label.content != "none") broken.push(...cell.dataset.column.split(/[ -]/).filter(
            word => pen.measureText(word).width > parseFloat(label.width) + 0.5));
    }
    return broken;
}"""
SCROLLING = """() => [document.documentElement, ...document.querySelectorAll(".table")]
    .filter(part => part.scrollWidth > part.clientWidth).map(part => part.innerText.slice(0, 60))"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reports")


@pytest.fixture(scope="module")
def browser(folder):
    with browser_page(folder.as_uri()) as (page, troubles):
        yield page
        assert troubles == []


@pytest.fixture(scope="module", params=STUDIES)
def study(request, folder):
    """Only the first chart is drawn, to save time."""
    drawn, svg = count(), Chart.svg
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Chart, "svg", lambda chart: "<svg></svg>" if next(drawn) else svg(chart))
        return run_scenario(BASE | STUDIES[request.param], folder / request.param)


def opened(page, study, width, height):
    page.set_viewport_size({"width": width, "height": height})
    if page.url != (address := (study.folder / "report.html").as_uri()):
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
    return page


def keys_of(page):
    line = page.locator("#the-designs .note").inner_text().removeprefix("In the scenario and the CSV files, ")
    return dict(re.findall(r'(?:^|, | and )([^"]*?) is "(\w+)"', line))


def opening_figures(kind, audit):
    """Those that the headline, and a recommendation's points, should give in this order."""
    study = audit.study
    if kind == "cases":
        worst = study.robustness.groupby("mechanism", sort=False)[["percent", "percent_high"]].max()
        leader = worst.percent.idxmin()
        rows = study.robustness.set_index(["mechanism", "case"])
        case = (rows.percent["alone"] - rows.percent[leader]).idxmin()
        gaps = [
            audit.gap(leader, "alone", name, share=False, case=case)
            for name in ("transplants", "life_years", "cost_saved")
        ]
        between = audit.rows("differences", measure="transplants", player="")
        between = between[(between.mechanism != "alone") & (between.versus != "alone")]
        apart = (100 * between.high / between.case.map(rows.value.groupby("case").max())).max()
        valued = [figure for gap in gaps for figure in (gap.first, *gap.detail)]
        # A bound is rounded up.
        return [2, worst.percent_high[leader] + 0.05, 2, apart + 0.05, 1, *valued]
    if kind == "sweep":
        return [6, 14, *study.summary.query("mechanism == 'central'").gain_over_alone]
    if kind == "cost":
        truthful, played = study.summary.transplants
        change = 100 * (played / truthful - 1)
        return [-change if study.sweep_differences.verdict[0] == "fewer" else change]
    if kind == "temptation":
        return [len(study.rounds.query("equilibrium == 'no'")), 10]
    if kind == "leaving":
        return [3, study.players.query("round == 3 and member == 'no'").replication.nunique(), 6]
    if kind == "search":
        row = study.confirmation.iloc[0]
        return [1, row.difference, 100 * row.difference / row.versus_value, row.low, row.high]
    if kind == "plain":
        shown = audit.verdict("differences", mechanism="central", versus="alone").first == "more"
        return [audit.gap("central", "alone").second] * shown
    return [1]


def read(page):
    opening = " ".join(page.locator(".headline, .point").all_inner_texts())
    return opening, page.evaluate(READ_TABLES), page.locator("td").count()


def test_every_figure_is_that_of_the_tables(browser, study):
    on_a_desktop, on_a_phone = (read(opened(browser, study, *size)) for size in SCREENS.values())
    assert on_a_desktop == on_a_phone
    (opening, tables, cells_shown), audit, checked = on_a_phone, Audit(study, keys_of(browser), POINTS), 0
    for table in tables:
        for row, *cells in table["rows"]:
            for column, text, detail in cells:
                try:
                    audit.cell(table, row, column).check(text, detail)
                except AssertionError as error:
                    pytest.fail(f"{table['title']}: {row}, {column}: {text} {detail}\n{error}")
                checked += 1
    assert checked == cells_shown >= 10
    opening = re.sub(r"(\S+) \((\S+) to (\S+)\) million", r"\1 million, \2 million, \3 million", opening)
    assert numbers(opening) == opening_figures(study.folder.name, audit), opening


@pytest.mark.parametrize("screen", SCREENS)
def test_the_first_screen_has_the_question_the_answer_and_its_picture(browser, study, screen):
    page = opened(browser, study, *SCREENS[screen])
    question = page.locator("h1").inner_text()
    assert question == STUDIES[study.folder.name].get("description", question)
    assert re.fullmatch(r"(Which|What|How|Would|Could|Do) .*\?", question)
    assert page.locator(".answer svg text").count() > 3
    assert page.locator(".point b").all_inner_texts() == (
        ["Recommended:", "Decided:", "Not decided:", "Lives and money:"] if study.folder.name == "cases" else []
    )
    parts = page.locator("h1, .headline, .answer figure, .point")
    boxes = parts.evaluate_all("parts => parts.map(part => part.getBoundingClientRect().toJSON())")
    assert all(0 <= box["top"] < box["bottom"] <= SCREENS[screen][1] for box in boxes)
    assert page.evaluate(SCROLLING) == []
    assert screen == "desktop" or page.evaluate(BROKEN_WORDS) == []


def test_it_reads_in_words_on_the_smallest_phone_and_links_its_sections(browser, study):
    page = opened(browser, study, 320, 568)
    assert page.evaluate(BROKEN_WORDS) == page.evaluate(SCROLLING) == []
    links = page.locator("nav a").evaluate_all(
        "links => links.map(a => document.querySelector(a.hash + ' h2').innerText)"
    )
    assert links == page.locator("nav a").all_inner_texts() == page.locator("h2").all_inner_texts()
    labels = [design["label"] for design in json.loads((study.folder / "manifest.json").read_text())["mechanisms"]]
    assert [keys_of(page).get(name, name) for name in page.locator("#the-designs dt").all_inner_texts()] == labels
    text = page.locator("main").inner_text().replace(page.locator("#the-designs .note").inner_text(), "")
    keys = [key for key in (*names.DESIGNS, *names.BEHAVIOURS) if "_" in key] + ["central", "lexicographic"]
    assert re.findall(rf"\b(?:{'|'.join(keys)})\b", text) == []
