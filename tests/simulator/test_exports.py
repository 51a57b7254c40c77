"""Exports say what the report and the CSV files say, keep users' text as text, and leave users' files alone."""

import base64
import csv
import html
import io
import json
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pandas
import pytest
from openpyxl.utils.escape import unescape

from games import ROOT
from kegsim.game.errors import InputError
from kegsim.scenarios.text import files
from kegsim.scenarios.text.values import from_text_cell
from kegsim.simulator import open_study, run_scenario
from kegsim.simulator.report import charts
from kegsim.simulator.report.content import Cell, Chart, Conclusion, Contents, Folded, Table
from kegsim.simulator.report.exports import figures, latex, notebook, parts, workbook
from terminal import kegsim, refusal

TEX = r"50% & $x_1$ \input{..}"
PROVINCES = ["=1+1", "007", "[a] Québec"]
LABELS = ["* <b>$a^$", TEX]
IDS = ["=1+1", "007", "1e3", "-2+3", "_x0041_", "東京"]
PLAIN = {
    "pool": {"generator": "random", "pairs": 8, "probability": 0.4, "players": 2},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 2,
}


@pytest.fixture(scope="module", autouse=True)
def without_svg():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Chart, "svg", lambda chart: "<svg/>")
        yield


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, without_svg):
    """A study in which all that a user can name has an awkward name."""
    folder = tmp_path_factory.mktemp("awkward")
    rows = [[name, PROVINCES[number % 3], *("AB" if number % 2 else "BA"), 0] for number, name in enumerate(IDS)]
    files.write_table(
        folder / "pool.csv",
        headings := ["pair", "province", "patient blood", "donor blood", "cpra"],
        [dict(zip(headings, row, strict=True)) for row in rows],
    )
    scenario = PLAIN | {
        "description": "@SUM(A1) <script>",
        "pool": {"file": str(folder / "pool.csv")},
        "mechanisms": [{"name": "alone", "label": LABELS[0]}, {"name": "central", "label": LABELS[1]}],
        "cases": {"001": {}, "#N/A": {"failures.probability": 0.5}},
        "trace": True,
    }
    study = run_scenario(scenario, folder / "out")
    study.export("xlsx", "latex")
    return study


def contents_of(*blocks, headline="It holds.", caveats=()):
    about = {"scenario": {"name": "name", "description": ""}, "setting": "", "keys": ""}
    return Contents(Conclusion(headline, blocks=blocks, caveats=caveats), [], about)


def values(sheet):
    return [[unescape(v) if isinstance(v, str) else v for v in row] for row in sheet.iter_rows(values_only=True)]


def require_same_as_the_csv_files(folder):
    book = {sheet.title: sheet for path in folder.glob("exports/*.xlsx") for sheet in openpyxl.load_workbook(path)}
    for path in folder.glob("*.csv"):
        written = list(csv.reader(io.StringIO(path.read_text("utf-8"))))
        for row, texts in zip(values(book[path.stem]), written, strict=True):
            for column, value, text in zip(written[0], row, map(from_text_cell, texts), strict=True):
                if isinstance(value, bool) or not isinstance(value, int | float):
                    assert text == ("" if value is None else str(value).lower() if type(value) is bool else value)
                    is_name = column in ("player", "case", "pair", "group") or column.startswith(("donor", "patient"))
                    assert is_name or not re.fullmatch(r"-?[\d.]+", text), (path.name, column)
                else:
                    assert value == pytest.approx(float(text), rel=1e-14)
    return book


def test_users_text_stays_text_in_the_workbook(awkward):
    book = require_same_as_the_csv_files(awkward.folder)
    assert {cell.data_type for sheet in book.values() for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    head, *rows = values(book["transplants"])
    for column, names in (("patient", IDS), ("player", PROVINCES), ("case", ["001", "#N/A"])):
        assert {row[head.index(column)] for row in rows} == set(names)
    assert {row[0] for row in values(book["rounds"])[1:]} == set(LABELS)
    assert book["Answer"]["A1"].value == "@SUM(A1) <script>"
    assert book["Answer"]["A1"].quotePrefix
    first_columns = {row[0] for name, sheet in book.items() if name[0].isdigit() for row in values(sheet)}
    assert first_columns >= {*PROVINCES, *LABELS}


def test_ids_stay_out_of_the_workbook_that_is_passed_on(awkward):
    book = openpyxl.load_workbook(awkward.folder / "exports" / "report.xlsx")
    text = str([values(sheet) for sheet in book])
    assert [name for name in IDS if name in text and name not in PROVINCES] == []
    assert "transplants.csv has people's ids, and so is in trace.xlsx." in text


def test_the_contents_lead_to_every_sheet(awkward):
    book = openpyxl.load_workbook(awkward.folder / "exports" / "report.xlsx")
    links = [cell.hyperlink.location for cell in book["Contents"]["A"] if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[2:]]
    assert all(re.fullmatch(r"[\w ]{1,31}", name) for name in book.sheetnames)


def test_the_reports_figures_become_numbers_that_look_the_same(awkward):
    row = {
        "gain": Cell("+1,203.5 (+4.2%)", "-0.50 to +2,000.0", 1),
        "share": Cell("45% (12.0)", "40% to 50%"),
        "money": Cell("-1.25 million", "furthest 3"),
        "verdict": Cell("within 1%"),
        "none": Cell("–"),
    }
    table = Table("[a]: b/c?\x01", "design", {"12": row})
    (_, data), _ = workbook.files(contents_of(table, Folded("", [table])), awkward._tables)
    book = openpyxl.load_workbook(io.BytesIO(data))
    title, _, head, found = values(sheet := book.worksheets[2])
    assert title[0] == table.title
    assert dict(zip(head, found, strict=True)) == {
        "design": "12",
        "gain": 1203.5,
        "gain, low": -0.5,
        "gain, high": 2000,
        "gain, relative": 0.042,
        "share": 0.45,
        "share, low": 0.4,
        "share, high": 0.5,
        "share, number": 12,
        "money": -1_250_000,
        "money, note": "furthest 3",
        "verdict": "within 1%",
        "none": None,
    }
    formats = [sheet[place].number_format for place in ("B4", "F4", "J4")]
    assert formats == ["+#,##0.0;-#,##0.0;#,##0.0", "#,##0%", '#,##0.00,," million"']
    assert (sheet["B4"].font.b, sheet["F4"].font.b) == (True, False)
    assert values(book.worksheets[3]) == values(sheet)


def test_a_table_too_long_is_left_out_whole_and_named(awkward, monkeypatch, caplog):
    monkeypatch.setattr(workbook, "MOST_ROWS", len(awkward.rounds))
    (_, data), *_ = workbook.files(contents_of(), awkward._tables)
    book = pandas.read_excel(io.BytesIO(data), sheet_name=None)
    assert len(book["rounds"]) == len(awkward.rounds)
    assert "differences" not in book
    said = "differences.csv has more than 8 rows, and is left out of the workbook."
    assert said in book["Contents"].to_numpy()
    assert said in caplog.text


def printed(source):
    """What LaTeX prints for text, if every special character in it is escaped."""
    names = {"backslash": "\\", "asciitilde": "~", "asciicircum": "^", "asciigrave": "`", "quotedbl": '"'}
    names |= {"less": "<", "greater": ">", "bar": "|"}
    token = r"\\text(\w+)\{\}|\\([#$%&{}_])|\{([\[\]*])\}|\\allowbreak\{\}|\\/|([^#$%&{}_\\~^\[\]*<>|\"`])"
    assert re.sub(token, "", source) == ""
    return re.sub(token, lambda found: names.get(found[1]) or found[2] or found[3] or found[4] or "", source)


def test_users_text_stays_text_in_latex(awkward):
    every_sign = "".join(map(chr, range(32, 127)))
    assert printed(latex.escaped(every_sign + "é東")) == every_sign + "é東"
    assert latex.escaped("a--b''c\n\nd") == r"a-\/-b'\/'c  d"
    text = "".join(path.read_text("utf-8") for path in (awkward.folder / "exports").glob("table-*.tex"))
    first_cells = {printed(cell) for cell in re.findall(r"^(.*?) & .*\\\\$", re.sub("(?m)^%.*", "", text), re.M)}
    assert first_cells >= {*PROVINCES, *LABELS}


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext")
def test_the_latex_compiles_and_prints_users_text(awkward, tmp_path):
    folder = shutil.copytree(awkward.folder / "exports", tmp_path / "exports")
    done = subprocess.run(["pdflatex", "-halt-on-error", "report.tex"], cwd=folder, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout
    text = subprocess.run(["pdftotext", "-raw", "report.pdf", "-"], cwd=folder, capture_output=True).stdout.decode()
    assert [name for name in (*PROVINCES, *LABELS) if name.replace(" ", "") not in "".join(text.split())] == []


def test_a_large_table_goes_on_in_further_floats_with_its_warning(caplog):
    rows = {f"Київ {row}": {f"c{column}": Cell(f"{row}.{column}") for column in range(7)} for row in range(30)}
    made = dict(latex.files(contents_of(Table("Gains", "province", rows), caveats=["Runs are\nmissing."])))
    text = made["table-gains.tex"].decode()
    assert sorted(re.findall(r"& (\d+\.\d)", text)) == sorted(c.text for row in rows.values() for c in row.values())
    assert (text.count(r"\begin{table}"), text.count(r"\label")) == (6, 1)
    assert "% Warning: Runs are missing.\n" in text
    assert "pdflatex cannot set" in caplog.text


@pytest.mark.parametrize("study", ["v1/study", "v2/study", "v2/long_game", "v3/study"])
def test_a_stored_study_opens_and_exports(study, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / study, tmp_path / "study")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    opened = open_study(folder)
    answer, differences = opened.answer, opened.differences
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}
    code, out, _ = kegsim("report", folder, "--xlsx", "--latex")
    assert code == 0
    book = require_same_as_the_csv_files(folder)
    page = html.unescape((folder / "report.html").read_text("utf-8"))
    assert answer.splitlines()[0] == book["Answer"]["A2"].value
    assert answer.splitlines()[0] in page
    assert differences.difference.tolist() == pandas.read_csv(folder / "differences.csv").difference.tolist()
    titles = [sheet["A1"].value for name, sheet in book.items() if name[0].isdigit()]
    assert titles == re.findall(r"<caption>(.*?)</caption>", page)
    assert len(re.findall(r"Exported: .*table-.*\.tex", out)) == len(titles) > 0


def test_a_notebook_shows_the_answer_and_the_main_figure(awkward):
    study = open_study(awkward.folder)
    shown = study._repr_html_()
    assert set(re.findall(r"<(\w+)", shown)) == {"div", "h3", "p", "b", "img", "small"}
    assert "mathjax_ignore" in shown
    assert all(html.escape(line) in shown for line in awkward.answer.splitlines())
    assert sorted(study.figures) == sorted(path.stem for path in (awkward.folder / "figures").iterdir())
    main = next(iter(study.figures.values()))
    assert base64.b64decode(re.search('base64,([^"]*)', shown)[1]) == main._repr_png_()
    # Outside kegsim's style too: as mathematics, the first label would be an error.
    main.savefig(io.BytesIO(), format="pdf")
    assert LABELS[0] in [label.get_text() for label in main.axes[0].get_yticklabels()]
    assert study.transplants.equals(awkward.transplants)


def test_a_notebook_shows_a_table_if_there_is_no_chart():
    shown = notebook.markup(contents_of(Table("<i>", "design", {"<u>": {"<s>": Cell("1.0", "0.5 to 1.5")}})), "")
    assert all(text in shown for text in ("&lt;i&gt;", "&lt;u&gt;", "&lt;s&gt;", "1.0 [0.5 to 1.5]"))


def test_figures_are_files_for_print_and_a_letter_without_a_font_is_named(monkeypatch, caplog):
    monkeypatch.setattr(figures, "_font_with", lambda letter: None)
    contents = contents_of(Chart("gains", "A $title^$", lambda: charts.intervals({"東": None}, "gain")))
    ((name, pdf),), ((_, png),) = figures.files(contents, "pdf"), figures.files(contents, "png")
    assert (name, pdf[:4], png[1:4]) == ("gains.pdf", b"%PDF", b"PNG")
    assert b"/Type3" not in pdf
    assert b"CreationDate" not in pdf
    assert "no installed font has '東'" in caplog.text


def test_tables_of_one_title_get_names_of_their_own():
    tables = [Table(title, "design", {}) for title in ("The gain", "Gain", "gain 2", "東京", "../Québec")]
    assert list(parts.tables(contents_of(*tables))) == ["gain", "gain-2", "gain-2-2", "untitled", "quebec"]


@pytest.fixture
def exported(tmp_path):
    run_scenario(PLAIN, tmp_path).export("xlsx", "latex")
    return tmp_path / "exports"


def replications(exports):
    return set(pandas.read_excel(exports / "report.xlsx", "summary").replications)


def test_exports_follow_the_report(exported, caplog):
    (exported / "table-mine.tex").write_text("mine")
    first = {path.name: path.stat().st_mtime_ns for path in exported.iterdir()}
    run_scenario(PLAIN, exported.parent)
    assert first == {path.name: path.stat().st_mtime_ns for path in exported.iterdir()}
    run_scenario(PLAIN | {"replications": 3, "players_are": "countries"}, exported.parent)
    assert replications(exported) == {3}
    tables = {path.name for path in exported.glob("table-*.tex")}
    assert tables == {"table-mine.tex", *re.findall(r"\\input\{(.*)\}", (exported / "report.tex").read_text("utf-8"))}
    assert any(name.startswith("table-") for name in first.keys() - tables)
    assert not list(exported.glob("*.p*"))
    assert "earlier report" not in caplog.text


def test_an_edited_export_is_kept_and_said_to_be_out_of_date(exported):
    with zipfile.ZipFile(path := exported / "report.xlsx", "a") as book:
        book.comment = b"my edit"
    edited = path.read_bytes()
    assert kegsim("report", exported.parent)[2] == ""
    assert "left 'report.xlsx' alone" in refusal("report", exported.parent, "--xlsx")
    run_scenario(PLAIN | {"replications": 3}, exported.parent)
    assert (
        "report.xlsx has been edited, so it was left alone. It shows an earlier" in kegsim("report", exported.parent)[2]
    )
    assert path.read_bytes() == edited
    assert kegsim("report", exported.parent, "--xlsx", "--force")[::2] == (0, "")
    assert replications(exported) == {3}


def test_an_export_that_is_open_elsewhere_fails_no_study(exported, monkeypatch, caplog):
    replace = files.Path.replace

    def as_on_windows(path, target):
        if target.suffix == ".xlsx":
            raise PermissionError
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(files.Path, "replace", as_on_windows)
        run_scenario(PLAIN | {"replications": 3}, exported.parent)
    assert "report.xlsx could not be replaced. It shows an earlier report" in caplog.text
    assert replications(exported) == {2}
    assert not list(exported.glob(f".*{files.UNFINISHED}"))
    kegsim("report", exported.parent)
    assert replications(exported) == {3}


@pytest.mark.parametrize("record", ["", "[1]", json.dumps({"report.tex": 3})])
def test_without_a_record_every_file_is_the_users(exported, record):
    (exported / ".kegsim-exports.json").write_text(record)
    with pytest.raises(InputError, match=r"left 'report\.tex'.* alone"):
        open_study(exported.parent).export("latex")


def test_bad_requests_are_refused(awkward, tmp_path):
    with pytest.raises(InputError, match=r"unknown format 'xls'.*xlsx"):
        awkward.export("xls")
    with pytest.raises(InputError, match="name a format"):
        awkward.export()
    with pytest.raises(InputError, match="holds no kegsim results"):
        open_study(tmp_path)
    with pytest.raises(InputError, match="Set long_game"):
        _ = open_study(awkward.folder).policies
