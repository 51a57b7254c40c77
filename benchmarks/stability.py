"""How often a patient-stable equilibrium exists, and what stability for patients costs."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median

import pandas
from measuring import kegsim, public, scenario_file

from kegsim.simulator import check


def stable_paper(work: Path) -> Iterator[str]:
    folder = public("paper", "instances")
    solved = kegsim("solve", folder, "--patient-stable", "--time-limit", 120, "--workers", 1, "--json")
    yield f"solve: {solved}; {Counter(answer['status'] for answer in solved.answers)}"
    shares = [answer["epsilon"] for answer in solved.answers if answer["status"] == "optimal"]
    yield f"  epsilon: mean {mean(shares):.3f}, least {min(shares):.3f}, 1 in {shares.count(1)}"
    by_year = Counter(answer["pool"][-4:] for answer in solved.answers if answer["status"] == "optimal")
    nearest = [answer["least_blocked"] for answer in solved.answers if answer["status"] == "none"]
    blocks = [len(each["blocking"]) for each in nearest if each["status"] == "optimal"]
    yield f"  by year: {by_year}; least blocked: {Counter(each['status'] for each in nearest)}"
    yield f"  blocking exchanges: median {median(blocks)}, most {max(blocks)}"
    for answer in solved.answers:
        if "time_limit" in (answer["status"], (answer["least_blocked"] or answer)["status"]):
            yield f"  undecided: {answer['pool']}, bound {answer['bound']}, least blocked {answer['least_blocked']}"
    stable, central = (
        kegsim("match", folder, "--mechanism", name, "--json").answers for name in ("patient_stable", "central")
    )
    unblocked = sum(bool(check(folder / a["pool"], a["exchanges"], patient_stable=True).patient_stable) for a in stable)
    transplants = [sum(answer["transplants"] for answer in answers) for answers in (stable, central)]
    yield f"the design: {unblocked} have a patient-stable matching; {transplants[0]} transplants of {transplants[1]}"


def stable_programme(work: Path) -> Iterator[str]:
    for max_cycle, max_chain, replications in ((2, 0, 20), (3, 4, 6)):
        scenario = scenario_file(
            work,
            name := f"stable-{max_cycle}",
            pool={"generator": "canada_registry", "pairs": 145, "altruists": 8 * bool(max_chain)},
            max_cycle=max_cycle,
            max_chain=max_chain,
            mechanisms=["central", "patient_stable"],
            behaviour="truthful",
            verdicts=False,
            objective="count",
            weights="graft_years",
            worth=True,
            warm_up=8,
            rounds=12,
            replications=replications,
        )
        yield f"cycles of {max_cycle}, chains of {max_chain}: {kegsim(scenario, '--out', work / name, '--workers', 1)}"
        rows = pandas.read_csv(work / name / "differences.csv")
        wanted = rows.measure.isin(["transplants", "graft_years"]) & rows.player.isna()
        yield rows[wanted & (rows.mechanism == "patient_stable")].to_string(index=False)
