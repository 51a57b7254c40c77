"""The three ways in which a pair stays out of the centre's reach. The column `withheld` counts them all."""

from typing import Literal

Keeping = Literal["withheld", "committed", "outside"]


def keeping(member: bool, decentralized: bool, selected: bool) -> Keeping:
    """Of a pair or an altruist that the centre could not use, by whether it is in the round's first selection.

    A decentralized design asks even a truthful province to commit exchanges at home, so that is no withholding.
    """
    if not member:
        return "outside"
    return "committed" if decentralized and selected else "withheld"
