"""The commands about pools. Every input is read and checked before any work starts."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from kegsim.game import progress
from kegsim.game.errors import InputError, at, quoted
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.rules import Rules
from kegsim.scenarios.pools.matchings import matching_as_named, matching_from_ids, read_matchings, with_usual_donors
from kegsim.scenarios.pools.players import require_players
from kegsim.scenarios.pools.reading import read_pools
from kegsim.scenarios.text import documents, files
from kegsim.simulator.analysis import questions
from kegsim.simulator.analysis.answers import Answer
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.analysis.verdicts import Referee
from kegsim.simulator.cli import text
from kegsim.simulator.cli.pool_files import reading_options
from kegsim.simulator.cli.watching import with_progress


@dataclass(frozen=True)
class _Job:
    number: int
    path: Path
    pool: Pool
    rules: Rules
    seed: int

    def game(self) -> Game:
        with at(self.path):
            return Game.in_seeded_order(self.pool.without_compatible_pairs(), self.rules, self.seed)


def _jobs(arguments: Namespace, *checks: Callable[[Pool, Rules], None], strategic: bool = True) -> list[_Job]:
    rules = Rules(arguments.objective, arguments.max_cycle, arguments.max_chain, arguments.max_external_cycle)
    pools = read_pools(arguments.pools, **reading_options(arguments))
    jobs = [_Job(number, path, pool, rules, arguments.seed) for number, (path, pool) in enumerate(pools)]
    for job in jobs:
        with at(job.path):
            if strategic:
                require_players(job.pool)
            for require in checks:
                require(job.pool, rules)
    return jobs


def _ask(question: Callable[[Game], Any], job: _Job, named: bool = True) -> Any:
    game = job.game()
    with at(job.path), progress.about(job.path.name) if named else nullcontext():
        return question(game)


def _ask_in_worker(question: Callable[[Game], Any], job: _Job) -> Any:
    """A worker shows the progress on its own pool."""
    return with_progress(partial(_ask, question, job))


def _answers(arguments: Namespace, jobs: list[_Job], question: Callable[[Game], Any], slow: bool) -> Iterator[Any]:
    """In the order of the pools. Slow questions about several pools use all cores."""
    arguments.accepted()
    if len(jobs) == 1 or arguments.workers == 1 or not (slow or arguments.workers):
        yield from (_ask(question, job, named=len(jobs) > 1) for job in jobs)
        return
    from kegsim.simulator.study.workers import Failure, Processes, all_cores

    ready, due = {}, 0
    progress.say(f"0 of {len(jobs)} pools are answered")
    with Processes(arguments.workers or all_cores()) as processes:
        for job, answer in processes.map(partial(_ask_in_worker, question), zip(jobs)):
            if isinstance(answer, Failure):
                raise InputError(f"{job.path}: {answer.reason}. Try --workers 1.")
            ready[job.number] = answer
            progress.say(f"{due + len(ready)} of {len(jobs)} pools are answered")
            while due in ready:
                yield ready.pop(due)
                due += 1


def _show(arguments: Namespace, path: Path, answer: Answer, title: str | None = None) -> None:
    if arguments.json:
        print(text.as_json({"pool": path.name, **answer.to_dict()}), flush=True)
    else:
        print(f"{title or path.name}: {text.describe(answer, getattr(arguments, 'worst', False))}\n", flush=True)


def _require_drawable(arguments: Namespace, answers: int) -> None:
    if path := arguments.draw:
        if path.suffix.lower() not in (".svg", ".png", ".pdf"):
            raise InputError(f"{path}: is not a kind of picture that kegsim draws. End it in .svg, .png or .pdf.")
        if answers > 1:
            raise InputError("--draw makes one picture. Give one pool and one matching.")
        if not arguments.force:
            files.refuse_existing(path)


def _draw(path: Path, game: Game, exchanges: Any, title: str, deviation: dict[str, Any] | None = None) -> None:
    from kegsim.simulator.report import picture

    player = game.pool.players.index(deviation["player"]) if deviation else None
    move = Move(matching_from_ids(game, deviation["exchanges"])) if deviation else None
    picture.save(path, game, matching_from_ids(game, exchanges or []), title, player, move)


def solve(arguments: Namespace) -> None:
    questions.require_pure(arguments.patient_stable, arguments.correlated)
    jobs = _jobs(arguments, lambda pool, _: questions.require_criterion(pool, arguments.select))
    _require_drawable(arguments, len(jobs))
    asked = {name: getattr(arguments, name) for name in ("worst", "select", "closest", "correlated", "patient_stable")}
    asked["listed"] = arguments.list
    question = partial(questions.solve, ties=arguments.ties, seconds=arguments.time_limit, **asked)
    slow = any(asked.values()) or jobs[0].rules != Rules()
    for job, answer in zip(jobs, _answers(arguments, jobs, question, slow), strict=True):
        _show(arguments, job.path, answer)
        if arguments.draw:
            title = text.describe(answer, arguments.worst).partition("\n")[0]
            _draw(arguments.draw, job.game(), answer.exchanges, f"{job.path.name}: {title}")


def _matchings(path: Path, game: Game) -> list[Any]:
    found = []
    for place, exchanges in read_matchings(path):
        with at(place):
            found.append((place, matching_as_named(game, exchanges)))
    return found


def _only(jobs: list[_Job]) -> _Job:
    if len(jobs) > 1:
        raise InputError("--matching goes with one pool. Name one file.")
    return jobs[0]


def check(arguments: Namespace) -> None:
    job = _only(_jobs(arguments))
    referee = Referee(job.game(), arguments.ties)
    matchings = _matchings(arguments.matching, referee.game)
    _require_drawable(arguments, len(matchings))
    arguments.accepted()
    asked = {name: getattr(arguments, name) for name in ("prove_best", "rejection", "patient_stable")}
    for place, matching in matchings:
        with at(job.path):
            answer = questions.check(referee, matching, arguments.time_limit, **asked)
        _show(arguments, job.path, answer, place)
        if arguments.draw:
            title = text.describe(answer).partition("\n")[0]
            _draw(arguments.draw, referee.game, answer.exchanges, title, answer.deviation)


def _structured(value: str) -> Any:
    """A list or a table may be written in YAML, or kept in a YAML file."""
    if value.startswith(("[", "{")):
        return documents.parse_yaml(value)
    if value.lower().endswith((".yaml", ".yml")):
        with at(value):
            return documents.parse_yaml(files.read_text(Path(value))) or []
    return value


def _mechanism(arguments: Namespace) -> Named:
    for option in arguments.option:
        if "=" not in option:
            raise InputError(f"--option {quoted(option)} has no value. Write KEY=VALUE.")
    options: dict[str, Any] = dict(option.split("=", 1) for option in arguments.option)
    for key, value in options.items():
        if key.strip().lower() in ("criteria", "table"):
            with at(f"--option {key}"):
                options[key] = _structured(value.strip())
    with at("--mechanism"):
        return questions.named_mechanism(arguments.mechanism, options, arguments.ties)


def _about_mechanism(arguments: Namespace, question: Callable[..., Answer], strategic: bool) -> None:
    mechanism = _mechanism(arguments)
    jobs = _jobs(arguments, partial(questions.require_defined, mechanism), strategic=strategic)
    asked = partial(question, mechanism=mechanism, seed=arguments.seed, seconds=arguments.time_limit)
    for job, answer in zip(jobs, _answers(arguments, jobs, asked, slow=strategic), strict=True):
        _show(arguments, job.path, answer)


def match(arguments: Namespace) -> None:
    _about_mechanism(arguments, questions.match, strategic=False)


def audit(arguments: Namespace) -> None:
    _about_mechanism(arguments, questions.audit, strategic=True)


def _coalitions_under(game: Game, mechanism: Named, seed: int, seconds: float | None) -> Answer:
    return questions.coalitions(game, questions.truthful_outcome(game, mechanism, seed), seconds)


def coalitions(arguments: Namespace) -> None:
    if arguments.matching is None:
        _about_mechanism(arguments, _coalitions_under, strategic=True)
        return
    job = _only(_jobs(arguments))
    game = job.game()
    for place, matching in _matchings(arguments.matching, game):
        answer = questions.coalitions(game, with_usual_donors(game, matching), arguments.time_limit)
        _show(arguments, job.path, answer, place)


def lottery(arguments: Namespace) -> None:
    from kegsim.simulator.analysis.lottery import lottery_over_optima

    jobs = _jobs(arguments, strategic=False)
    asked = {name: getattr(arguments, name) for name in ("rule", "draws", "samples")}
    question = partial(lottery_over_optima, seconds=arguments.time_limit, **asked)
    for job, answer in zip(jobs, _answers(arguments, jobs, question, slow=True), strict=True):
        _show(arguments, job.path, answer)


def census(arguments: Namespace) -> None:
    from tqdm import tqdm

    from kegsim.simulator.analysis.census import census_row, require_census

    jobs = _jobs(arguments, require_census)
    if arguments.all and arguments.objective != "count":
        raise InputError("--all lists maximum matchings, for objective count. For weights, raise --k.")
    if arguments.csv and not arguments.force:
        files.refuse_existing(arguments.csv)
    samples = None if arguments.all else arguments.samples
    asked = {"seconds": arguments.time_limit, "samples": samples, "k": arguments.k, "seed": arguments.seed}
    question = partial(census_row, ties=arguments.ties, **asked)
    answers = zip(jobs, _answers(arguments, jobs, question, slow=True), strict=True)
    rows = []
    for job, row in tqdm(answers, total=len(jobs), unit="pool", disable=arguments.json or len(jobs) == 1 or None):
        rows.append({"pool": job.path.name, **row})
        if arguments.json:
            print(text.as_json(rows[-1]), flush=True)
    if not arguments.json:
        print(text.census_table(rows))
    if arguments.csv:
        files.write_table(arguments.csv, rows[0], rows)
