"""Every switch of policy that the long game tried, and how it was judged."""

from collections.abc import Iterator

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Block, Cell, Definitions, Folded, Section, Table
from kegsim.simulator.report.sections.background import behaviour_words
from kegsim.simulator.report.wording import counted
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.long_game import Course, LongGame

_DECISIONS = {
    "made": "pays, and was made",
    "pays": "pays",
    "unconfirmed": "undecided: not confirmed",
    "does_not_pay": "does not pay",
    "open": "undecided",
}
_TERMS = {
    "policy": "A behaviour that a province keeps for the whole run.",
    "switch": "One province's change of policy, while the others keep theirs. Its gain is the mean difference in what "
    "that province gets, between runs that meet the same patients.",
    "stable policies": "Every switch from them is shown to gain too little to matter.",
    "undecided": "The replications show neither that a switch pays nor that it gains too little to matter.",
}


def tolerance_words(game: LongGame) -> str:
    return (
        f"A gain is too small to matter if it is under {game.rules['percent']:g}% of what the province gets, or under "
        f"{counted(game.rules['least_gain'], 'transplant')}."
    )


def _steps(differences: Differences, game: LongGame, course: Course) -> Iterator[Table]:
    titles = wording.policy_titles(game)
    for step in sorted({switch.step for switch in course.switches}):
        rows = {
            f"{course.players[switch.player]}, to {titles[switch.after[switch.player]]}": {
                "its gain": wording.change_cell(switch.gain.interval),
                "replications": Cell(f"{len(switch.gain.replications):,}"),
                "finding": Cell(_DECISIONS[switch.decision]),
                "gain on fresh replications": wording.change_cell(switch.fresh.interval) if switch.fresh else Cell("–"),
            }
            for switch in course.switches
            if switch.step == step
        }
        title = f"Step {step} under {wording.called(differences.totals, course.arm.design)}"
        yield Table(wording.titled(title, differences.totals, course.arm.point), "switch", rows)


def section(differences: Differences) -> Section:
    title, game = "Switches of policy", differences.long_game
    if game is None:
        return Section(title, [])
    method = (
        f"At each step every switch had at least {counted(game.rules['looks'][0], 'replication')}, and up to "
        f"{game.rules['looks'][-1]:,} while it was undecided. {tolerance_words(game)} The largest clear gain was "
        "tested again on fresh replications, and that province switched only if the gain was clear there too. The "
        "intervals allow for all the switches tried and for every look at them, so the chance that any switch was "
        "made in error is about 5% at most. These are statistical findings about the policies listed, not proofs."
    )
    policies = {
        title: behaviour_words(game.store, game.rules["policies"][policy]["name"], "The province")
        for policy, title in wording.policy_titles(game).items()
    }
    blocks: list[Block] = [method, Definitions("The policies", policies)]
    for course in game.courses:
        if course.arm.point < wording.POINTS_LISTED and (tables := list(_steps(differences, game, course))):
            name = f"Every switch under {wording.called(differences.totals, course.arm.design)}"
            blocks.append(Folded(wording.titled(name, differences.totals, course.arm.point), tables))
    return Section(title, [*blocks, "policies.csv lists every switch.", Definitions("Terms of the long game", _TERMS)])
