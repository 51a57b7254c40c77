"""What a programme knows of itself beyond one match run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outlook:
    """The defaults are for a question about one pool.

    `counts_rounds` and `counts_days` say whether waits grow during the run. `altruists_per_pair` has, for each
    player, the altruists expected for each pair expected.
    """

    failure_probability: float | None = None
    counts_rounds: bool = False
    counts_days: bool = False
    altruists_per_pair: tuple[float, ...] = ()
