"""What each design and behaviour is called in words, and what it does. A plug-in keeps its own name."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Name(NamedTuple):
    title: str
    does: str


#: Each `does` is a sentence.
DESIGNS = {
    "alone": Name("Going alone", "There is no cooperation: each province matches only its own pairs."),
    "central": Name("Central matching", "A centre makes the best matching of all the pairs that the provinces report."),
    "central_ir": Name(
        "Central with a guarantee",
        "A centre makes the best matching that gives each province at least what it could get from its reported "
        "pairs by itself.",
    ),
    "decentralized": Name(
        "Local choice",
        "Provinces first choose their own exchanges at home, and a neutral agent then adds the best exchanges "
        "between provinces.",
    ),
    "lexicographic": Name(
        "Local choice with priority",
        "Provinces first choose their own exchanges at home, and a neutral agent adds the best exchanges between "
        "provinces, favouring the province that offered most pairs.",
    ),
    "mix_and_match": Name(
        "Mix-and-match",
        "Provinces are split at random into two sides; each keeps as many matches at home as it can make, and "
        "exchanges only with the other side.",
    ),
    "weight_and_match": Name(
        "Weight-and-match",
        "For two provinces, exchanges at home count double, and a coin chooses between the largest and the smallest "
        "of the best matchings.",
    ),
    "bonus": Name(
        "Bonus lottery",
        "Pairs with hard-to-match blood types are chosen by a lottery that first honours what each province could "
        "match at home.",
    ),
    "xcm": Name(
        "Blood-type pooling",
        "Provinces pool their pairs by blood type and share the scarce types evenly, before the remaining pairs are "
        "matched.",
    ),
    "opt_in": Name(
        "Central with an opt-out",
        "A centre picks a best matching without regard to provinces, and changes it only if a province would do "
        "better by itself.",
    ),
    "credits": Name(
        "Credits for sharing",
        "A centre makes a best matching, and favours provinces that earned credit by reporting many pairs.",
    ),
    "fair_share": Name(
        "Fair shares",
        "A centre makes the best matching that comes closest to each province's fair share, and makes up shortfalls "
        "in later rounds.",
    ),
    "rejection_proof": Name(
        "Rejection-proof matching",
        "A centre makes the best matching that no province could improve for itself by cancelling exchanges and "
        "matching those pairs at home.",
    ),
    "max_internal": Name(
        "Protected home matches",
        "A centre makes the best matching in which each province gets, from exchanges at home, all that it could "
        "get by itself.",
    ),
    "patient_stable": Name(
        "Stable for patients",
        "A centre makes the best matching that no patients would leave for better donors in an exchange of their own, "
        "or else the one with the fewest such exchanges.",
    ),
    "points": Name(
        "Points for helpful pairs",
        "A centre makes a best matching, and favours provinces that have earned points by bringing pairs that help "
        "others to match.",
    ),
}
#: Each `does` follows a subject, such as "Each province".
BEHAVIOURS = {
    "truthful": Name("Sharing everything", "shares every pair, and follows the programme's proposal"),
    "internal_first": Name("Matching at home first", "matches all that it can at home, and offers the rest"),
    "best_response": Name(
        "Self-interest", "withholds pairs, or matches them at home, whenever it expects to gain by that"
    ),
    "reciprocal": Name(
        "Retaliating", "is truthful until it gets less than it would alone, and then matches at home first for a while"
    ),
    "learning": Name(
        "Learning from experience", "learns from past rounds whether to share every pair or to match at home first"
    ),
    "alone": Name("Staying out", "takes no part in the programme"),
    "hold_easy": Name("Holding easy pairs", "holds back its easy-to-match pairs for some rounds"),
}


def titles(entries: Sequence[tuple[str, str]], known: Mapping[str, Name] = DESIGNS) -> list[str]:
    """What to call each entry of a scenario, given as its label and its name. No two are called the same.

    A label that the user chose stays as it is.
    """
    labels = {label.casefold() for label, name in entries if label != name or name not in known}

    def title(label: str, name: str) -> str:
        if label != name or name not in known:
            return label
        return f"{known[name].title} ({name})" if known[name].title.casefold() in labels else known[name].title

    return [title(*entry) for entry in entries]


def design_title(name: str) -> str:
    return DESIGNS[name].title if name in DESIGNS else name


def behaviour_title(name: str) -> str:
    return BEHAVIOURS[name].title if name in BEHAVIOURS else name


def design_sentence(name: str, summary: str = "") -> str:
    """`summary` is the first sentence of a plug-in's docstring."""
    return DESIGNS[name].does if name in DESIGNS else summary or f"This is the author's own {name}."


def behaviour_sentence(name: str, summary: str = "", subject: str = "Each province") -> str:
    """`summary` is the first sentence of a plug-in's docstring."""
    if name in BEHAVIOURS:
        return f"{subject} {BEHAVIOURS[name].does}."
    return f"The behaviour {name} is the author's own. {summary}".strip()
