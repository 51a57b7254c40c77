"""Tables as registries keep them. Most hold one pool, in which R1 to R4 and the altruist D5 have the arcs in ARCS."""

import openpyxl

from terminal import answers

ARCS = {(1, 2), (2, 1), (2, 3), (3, 1), (4, 3), (5, 4)}
MATCHES = "donor,recipient\n" + "".join(f"D{giver},R{receiver}\n" for giver, receiver in sorted(ARCS))
LINKS = "recipient id,donor id\nR1,D1\nR2,D2\nR3,D3\nR4,D4\n,D5\n"
PATIENTS = "ID,Hospital,Blood group,Age\nR1,North,A,30\nR2,North,A,40\nR3,South,A,50\nR4,South,A,60\n"
DONORS = "ID,Patient ID,Blood group,Age,Hospital\nD1,R1,O,31,\nD2,R2,O,41,\nD3,R3,O,51,\nD4,R4,O,61,\nD5,,O,71,North\n"
ANTIBODIES = ["A1 A4 A5", "A2 A3 A4 A5", "A1 A3 A5", "A1 A2 A3 A4"]
ROSTER = "Donor,Donor ABO,Donor HLA,Patient,Patient ABO,Unacceptable antigens\n" + "".join(
    f"D{n},0,A{n};B7,R{n},A,{names}\n" for n, names in enumerate(ANTIBODIES, 1)
)
ROSTER += "D5,O,A5,,,\n"


def cell(text):
    return int(text) if text.isdigit() else text or None


def workbook(folder, sheets, change=None):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([cell(text) for text in line.split(",")])
    if change:
        change(book)
    book.save(folder / "pool.xlsx")
    return folder / "pool.xlsx"


def files(folder, texts):
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    return folder / next(iter(texts))


def saved(folder, content):
    if isinstance(content, str):
        content = {"pool.csv": content}
    return files(folder, content) if "." in next(iter(content)) else workbook(folder, content)


def arcs_of(pool):
    number = [int(pair.id[-1]) for pair in pool.pairs]
    return {
        (number[donor.pairs[0]], number[target]) for at, donor in enumerate(pool.donors) for target in pool.gives(at)
    }


def notes(path, *flags):
    return "\n".join(answers("inspect", path, *flags)[0]["notes"])


LAYOUTS = {
    "three sheets": {"Matches": MATCHES, "Donors": DONORS, "Patients": PATIENTS},
    "three files": {"patients.csv": PATIENTS, "donors.csv": DONORS, "matches.csv": MATCHES},
    "three files, named by their arcs": {"x_matches.csv": MATCHES, "x_patients.csv": PATIENTS, "x_donors.csv": DONORS},
    "arcs named after their roster": {"roster_arcs.csv": MATCHES, "roster.csv": LINKS},
    "sheets with no telling names": {"Sheet1": MATCHES, "Sheet2": LINKS},
    "pairs apart from people": {
        "Donors": "Donor ID,ABO\nD1,O\nD2,O\nD3,O\nD4,O\n",
        "Recipients": "Recipient ID,ABO\nR1,A\nR2,A\nR3,A\nR4,A\n",
        "Pairs": "Pair,Recipient ID,Donor ID\nP1,R1,D1\nP2,R2,D2\nP3,R3,D3\nP4,R4,D4\n",
        "Altruists": "ID,ABO\nD5,O\n",
        "Arcs": MATCHES,
    },
    "one above the other": LINKS
    + "\nMatches\n"
    + MATCHES.replace("recipient", "recipient,score").replace("\nD", ",1\nD")[:-1].replace("score,1", "score")
    + ",1\n",
    "side by side": "pair,altruist,,from,to\n1,no,,1,2\n2,no,,2,1\n3,no,,2,3\n4,no,,3,1\n5,yes,,4,3\n,,,5,4\n",
    "ids spelt in two ways": {"pairs.csv": LINKS, "arcs.csv": MATCHES.replace("D", "d-0").replace("R", "R ")},
    "numbers for both donors and patients": {
        "pairs.csv": "pair,patient id,donor id\n1,4,2\n2,3,1\n3,2,5\n4,1,3\n5,,4\n",
        "arcs.csv": "donor,patient\n2,3\n1,4\n1,2\n5,4\n3,2\n4,1\n",
    },
    "arcs that describe their ends": {
        "Pairs": LINKS,
        "Results": "Donor,Donor ABO,Recipient,Recipient ABO,Crossmatch\n"
        + "".join(f"D{d},O,R{r},A,{'neg' if (d, r) in ARCS else 'POS'}\n" for d in range(1, 6) for r in range(1, 5)),
    },
    "compatible, yes or no": {
        "pairs.csv": LINKS,
        "arcs.csv": "donor,recipient,compatible\n"
        + "".join(f"D{d},R{r},{'Y' if (d, r) in ARCS else 'N'}\n" for d in range(1, 6) for r in range(1, 5)),
    },
    "a result for each arc": {
        "pairs.csv": LINKS,
        "arcs.csv": "from,to,result\n"
        + "".join(f"D{d},R{r},{'Negative' if (d, r) in ARCS else 'T-B+'}\n" for d in range(1, 6) for r in range(1, 5)),
    },
    "subtitles, a mean and a signature": {
        "pairs.csv": "pair,altruist\nNorth\n1,\n2,no\n3,no\nSouth\n4,no\n5,yes\nMean,0.2\n\nPrepared by,J. Smith\n",
        "arcs.csv": "from,to,type\n1,2,Undirected\n2,3,Directed\n3,1,Directed\n4,3,Directed\n5,4,Undirected\n",
    },
    "a matrix of donors and patients": {
        "Pairs": LINKS,
        "Grid": "Who can give\nDonor,R1,R2,R3,R4\nD1,,x\nD2,x,,x\nD3,x\nD4,,,x\nD5,,,,x\n",
    },
    "that matrix on its side": {
        "Pairs": LINKS,
        "Grid": ",D1,D2,D3,D4,D5\nR1,0,1,1,0,0\nR2,1,0,0,0,0\nR3,0,1,0,1,0\nR4,0,0,0,0,1\n",
    },
    "a matrix alone": "pair,1,2,3,4\n1,-,1,0,0\n2,1,-,1,0\n3,1,0,-,0\n4,0,0,1,-\n5,0,0,0,1\n",
    "bare arcs beside pairs": {
        "pairs.csv": "pair,kind\n1,Pair\n2,Pair\n3,Pair\n4,Pair\n5,Non-directed donor\n",
        "arcs.csv": "".join(f"{giver};{receiver};1,5\n" for giver, receiver in sorted(ARCS)),
    },
    "a roster": ROSTER,
    "a roster with a title and footnotes": "Roster, 2024\n\n" + ROSTER + "* typed twice\nSource: laboratory, March\n",
    "two rows of headings": "Donor,,,Patient,,\nID,ABO,HLA,ID,ABO,Antibodies\n" + ROSTER.partition("\n")[2],
    "headings that repeat": "Donor,ABO,HLA,Patient,ABO,Antibodies\n" + ROSTER.partition("\n")[2],
    "a column for each locus": "pair,patient blood,antibodies,donor blood,Donor A1,Donor A2,HLA-B (donor)\n"
    + "".join(f'{n},A+,"{names.replace(" ", ", ")}",O Rh neg,{n},11,7\n' for n, names in enumerate(ANTIBODIES, 1))
    + "5,,,O,5,,\n",
    "a row for each person": "Pair,Role,Blood group,HLA,Antibodies\n"
    + "".join(f"{n},Recipient,A,A9,{names}\n{n},Donor,O,A{n},\n" for n, names in enumerate(ANTIBODIES, 1))
    + "5,Altruist,O,A5,\n",
    "tissue types on their own sheet": {
        "Pairs": "Pair,Patient blood,Donor blood,Altruist\n1,A,O,\n2,A,O,\n3,A,O,\n4,A,O,\n5,,O,yes\n",
        "Typing": "Pair,Donor HLA,Antibodies\n"
        + "".join(f"{n},A{n},{a}\n" for n, a in enumerate([*ANTIBODIES, ""], 1)),
    },
    "patients and donors with HLA": {
        "Recipients": "ID,ABO,HLA,Antibodies\n" + "".join(f"R{n},A,A1,{a}\n" for n, a in enumerate(ANTIBODIES, 1)),
        "Donors": "ID,Recipient,ABO,HLA-A\nD1,R1,O,1\nD2,R2,O,2\nD3,R3,O,3\nD4,R4,O,4\nD5,none,O,5\n",
    },
}
