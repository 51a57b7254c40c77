"""What a reason for removal means, in English, French, Spanish, Dutch or German."""

import re
from collections.abc import Iterable, Mapping

from kegsim.game.errors import InputError, quoted
from kegsim.game.rules import require_choice
from kegsim.scenarios.history.facts import DEATH, OTHER, REMOVALS, TRANSPLANT
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import listed, unaccented

_MOST_LISTED = 500
_GRAFT = r"tra(n?)splant\w*|tx[dp]?|n?tx|(gre|regre)ffe\w*|getransplanteerd|graft(ed)?|donat(ed|ion)|don|\w*spende"
_EXCHANGE = (
    r"kep|kpd|kpe|pke|uklkss|exchanged?|paired|swap|chain|cycle|domino|cross ?over|matched|program(me|a|ma)?|scheme"
    r"|echange|croisee?|cruzado|intercambio|cadena|ruil\w*|uberkreuz\w*"
)
_DONOR = r"donors?|donneur|donante|spender"
_DEATH = (
    r"died|dead|death|deceased|dece(s|dee?)|morte?|fallec\w+|muert[eoa]|exitus|overl(eden|ijden)|\w*storben|tod|tot"
)
_OUTSIDE = (
    r"dd(k?tx?|rt)?|dbd|dcd|cadaver\w*|postmorta\w+|outside|elsewhere|external|own donor"
    r"|(non(?! dir)|out of|hors|fuera del?|buiten|ausserhalb) .*|(an)?other program\w*"
)
#: These tell of a transplant outside the programme only where no exchange is named.
_USUALLY_OUTSIDE = r"abroad|direct(e|a|ed|o|ly)?|direkt\w*|abo ?i|desensiti\w+|(an)?other (cent|hospital)\w*"
_LEAVING = (
    r"withdr[ae]w\w*|remov(ed|al)|delisted|left|moved|emigrated|relocated|transfer\w*|lost|ltfu|declined|refus\w+|unfit"
    r"|sick|ill(ness)?|medical(ly)?|deteriorat\w+|unsuitable|ineligible|recovered|improved|choice|request|personal"
    r"|pregnan\w+|dropped|drop ?out|opted out|other|unknown|inactive|closed|departed|exited|expired time|timed out"
    r"|retrait|retiree?|abandon\w*|sortie?|autre|demenag\w+|contre indication|baja|retirad[oa]|renuncia|otr[oa]s?"
    r"|traslado|teruggetrokken|afgemeld|verhuisd|overige?|anders|medisch\w*|zuruckgezogen|abgemeldet|umzug"
    r"|sonstige\w*|andere|medizinisch\w*"
)
_FILLER = (
    r"a|an|the|in|on|by|via|through|within|with|of|to|received|completed?|done|successful|performed|kidney|renale?|nier"
    r"|patient|recipient|candidate|while|waiting|wait ?list|list|removed|en|de|du|par|dans|le|la|el|del|por|im|het"
)
# A transplant or a death that is denied, or that is not told in known words alone, is left for the user to map.
_MEANINGS = (
    *(
        (f"{unless}((?=.*<{_GRAFT}>).*<{words}>.*|(<{_GRAFT}|{_FILLER}> )*<{words}>( <{_DONOR}|{_FILLER}>)*)", OTHER)
        for unless, words in (("", _OUTSIDE), (f"(?!.*<{_EXCHANGE}|non dir\\w+>)", _USUALLY_OUTSIDE))
    ),
    (f"(?!.*<{_GRAFT}>)<patient|recipient|candidate> <{_DEATH}> <{_DONOR}> .+", DEATH),
    (f".*<{_DONOR}>.*<{_DEATH}>.*|.*<{_DEATH}>.*<{_DONOR}>.*", OTHER),
    # A transplant on the waiting list may be a deceased donor's.
    (f"(?!.*<{_EXCHANGE}>)(?=.*<wait(ing)? ?list>)(?=.*<{_GRAFT}>)(<{_GRAFT}|{_FILLER}> ?)+", None),
    (f"(?=.*<{_GRAFT}|{_EXCHANGE}>)(<{_GRAFT}|{_EXCHANGE}|{_FILLER}> ?)+", TRANSPLANT),
    (f"(?=.*<{_GRAFT}>)(?=.*<{_EXCHANGE}>)(<{_GRAFT}|{_EXCHANGE}|{_FILLER}|{_DONOR}|living> ?)+", TRANSPLANT),
    (f"(?!.*<{_GRAFT}|not?>)(<{_FILLER}> )*<{_DEATH}>.*", DEATH),
    (f"(?!.*<{_GRAFT}|{_DEATH}|matched>).*<{_LEAVING}>.*|.*<too \\w+|unfit|unsuitable> (for|to) <{_GRAFT}>", OTHER),
)
_PATTERNS = [(re.compile(form.replace("<", r"\b(?:").replace(">", r")\b")), removal) for form, removal in _MEANINGS]


def _plain(reason: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unaccented(reason).casefold())) or reason


def chosen_reasons(reasons: Mapping[str, str]) -> dict[str, str]:
    """What --reason was given, checked."""
    chosen = {str(reason): values.word(str(removal)) for reason, removal in reasons.items()}
    for removal in chosen.values():
        require_choice("meaning of a reason", removal, REMOVALS)
    return chosen


def removal_meant(reason: str) -> str | None:
    text = _plain(reason)
    return next((removal for form, removal in _PATTERNS if len(text) < 100 and form.fullmatch(text)), None)


def removals_meant(reasons: Iterable[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """What each reason means. One message lists all that are unknown."""
    own = {_plain(reason): removal for reason, removal in chosen.items()}
    meant = {reason: own.get(_plain(reason)) or removal_meant(reason) or "" for reason in sorted(set(reasons))}
    if unknown := list({_plain(reason): reason for reason, removal in meant.items() if not removal}.values()):
        example = quoted(f"{unknown[0]}=other")
        raise InputError(
            f"these reasons for removal are unknown: {listed(unknown, _MOST_LISTED)}. Say of each whether it means "
            "transplant (in this programme), death or other (which includes a transplant outside it), as in "
            f"--reason {example} (in a scenario: pool.reasons: {{{quoted(unknown[0])}: other}}). "
            "If another column holds the reasons, name it with --column reason=HEADING."
        )
    return meant
