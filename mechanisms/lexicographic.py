from dataclasses import replace

from kegsim.mechanisms.decentralized import Decentralized


class Lexicographic(Decentralized):
    """The independent agent that serves first the player who revealed most pairs.

    Carvalho and Lodi, arXiv:1911.09207.
    """

    traits = replace(Decentralized.traits, promises=(*Decentralized.traits.promises, "hiding_never_pays"))

    def __init__(self) -> None:
        super().__init__("lexicographic")
