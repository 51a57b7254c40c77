"""What a column's heading means."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.pools.formats.builder import PLAYER_KEYS
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import unaccented

#: Keys that are read only where time matters.
HISTORY = ("reason", "status_date", "transplant_date", "death_date", "relisted", "inactive_from", "inactive_to")
#: The keys that --column takes.
KEYS = (
    *("pair", "patient_id", "donor_id", "player", "altruist", "patient_blood", "donor_blood", "cpra"),
    *("patient_age", "donor_age", "donor_hla", "antibodies", "arrival", "departure", "days_waited", "dialysis_start"),
    *("dialysis_days", "status", "acceptable_blood", "max_donor_age", "refused_donors", "mfi", "mfi_cutoff"),
    *("from", "to", "weight", "crossmatch", "compatible", "compatible_pair"),
    *("failure", "offer_date", "offer_outcome", *HISTORY),
)
IDS = ("pair", "patient_id", "donor_id")
#: Keys that may take several columns, such as one for each locus.
SEVERAL = (
    "hla",
    "donor_hla",
    "patient_hla",
    "locus",
    "antibodies",
    "crossmatch",
    "compatible",
    "status",
    "limits",
    "measures",
)
#: Keys whose heading does not say whether it is about the patient or the donor.
NEUTRAL = ("id", "blood", "age", "hla", "locus")

#: What a cell under 'type' may say, without case and punctuation.
ALTRUIST = re.compile(
    r"altruis|nondirect|undirected|^nda?ds?(donors?)?$|unspecified|samaritan|^bridge|^anonymous|^unpaired"
)
PAIRED = re.compile(r"pair|^directed|compatible|^specified|^couple")
HLA_NAME = re.compile(r"(?<![A-Z])([ABC]W?|D[RQP][AB]?\d?)[-* ]?\d|Bw\d|Cw\d", re.I)

LOCUS = "(a|b|cw?|bw[46]?|drb[1345]|drb345|dr5[123]|drw?|dq[ab]1|dq[ab]?|dp[ab]1|dp[ab]?)"
_DONOR = "(?:living|paired|intended)?(?:donor|donneur|spender|donante)"
_PATIENT = "(?:paired|intended)?(?:patient|recipient|candidate|receveur|empfanger|receptor|paciente)"
_ID = "(?:id|no|nr|num|number|code|identifier|ref|reference|key)"
_TIME = "(?:days|weeks|months|years|time)"
_TEST = "(?:positive|negative|virtual|flow|cdc|final|lab|[tb](?:cell)?)"
_ANTIBODIES = "(?:unacceptables?|antibod(?:y|ies)|avoids?|uas?|forbidden)(?:hla)?(?:antigens?|specificit(?:y|ies))?"
_LIST = "(?:(?:in|into|on|to|from)?(?:the)?(?:program|programme|pool|registry|kep|kpd|(?:wait|waiting)?list))"
_ACCEPTED = "(?:accept(?:able|ed|s)|allowed|permitted|compatible|ok)"
_REASON = "(?:reason|cause|motif|raison|motivo|causa|reden|grund)(?:code)?"
_REMOVAL = (
    "removal|removed|departure|exit|leaving|delisting|withdrawal|end|sortie|retrait|baja|salida|uitstroom|abmeldung"
)
_PAUSE = "(?:inactive|inactivity|inactivated|inactivation|suspended|suspension|(?:on)?hold|paused?)"
_PLAYER = "(?:transplant|transplanting|listing|home|tx)?{}(?:name|id|code)?"


def _date_of(event: str) -> str:
    return f"(?:(?:date|day)(?:of)?)?(?:{event}){_LIST}?(?:date|day|on|at|dt|time|period)?"


# A heading is compared without case, accents and punctuation. Of two columns for one key, the earlier line wins.
_SPELLINGS = (
    ("pair", "pair"),
    ("pair", f"(?:pair|couple|paire|paar){_ID}?|{_ID}(?:of)?pair"),
    ("id", "id|identifier"),
    *(("player", _PLAYER.format(key)) for key in (*PLAYER_KEYS, "(?:hopital|klinik|zentrum|pays|site)")),
    ("compatible_pair", "(?:is)?compatible(?:pair|couple)(?:flag)?|compatiblewithowndonor"),
    ("altruist", "(?:is)?(?:altruist|altruistic|altruiste|ndd|ndad|nondirected)(?:donor|flag)?"),
    ("type", "(?:pair|entry|record|node|registration|participant|donation)?(?:type|kind|category|role)"),
    ("type", "relation(?:ship)?(?:to(?:patient|recipient))?"),
    ("blood", "(?:abo)?blood(?:group|type|grp)?(?:abo)?(?:rhd?)?|abo(?:group|type)?(?:rhd?)?"),
    ("blood", "bg|groupesanguin|blutgruppe"),
    ("group", "group|groupe"),
    ("age", "age(?:at(?:listing|registration|entry|arrival))?(?:in)?(?:years|yrs)?"),
    ("donor_age", "dage"),
    ("cpra", "(?:current|latest)?(?:cpra|calculatedpra)(?:percent|percentage|pct|value)?"),
    ("cpra", "(?:v|virtual)?pra(?:percent|pct)?|crf"),
    ("hla", f"(?:hla|antigens?|hlaantigens?|tissue)(?:type|typing)?(?:classi+)?(?:{LOCUS}(?:allele)?[12]?)?"),
    ("locus", f"(?:locus)?{LOCUS}(?:locus|antigens?|allele)?[12]?"),
    ("antibodies", f"(?:anti)?(?:hla)?(?:classi+)?(?:hla)?{LOCUS}?{_ANTIBODIES}(?:classi+)?{LOCUS}?[0-9]*"),
    ("antibodies", f"antihla{LOCUS}?|(?:hla|antigens)toavoid"),
    ("antibodies", f"anti{LOCUS}|specificit(?:y|ies)"),
    ("gene", "(?:hla)?(?:locus|gene)"),
    ("mfi_cutoff", "(?!.*(?:age|pra|date))(?!mfi.*[0-9]).{0,12}(?:cutoff|threshold)(?:mfi|value)?"),
    ("mfi", ".{0,12}(?:mfi|strength|fluorescenceintensity)(?:value)?"),
    ("acceptable_blood", f"{_ACCEPTED}(?:donors?)?(?:(?:blood|abo)+(?:groups?|types?)?|groups)|canreceivefrom"),
    ("acceptable_blood", f"(?:donor)?(?:blood|abo)+(?:groups?|types?|i|incompatible)?{_ACCEPTED}"),
    ("acceptable_blood", f"{_ACCEPTED}abo(?:i|incompatible)(?:donors?)?"),
    ("refused_donors", "(?:refused|declined|excluded|unacceptable|rejected)donors?(?:ids?)?"),
    ("refused_donors", "positive(?:crossmatch(?:es)?|xms?)(?:with|against|(?:with|against)?donors?)"),
    ("arrival", _date_of("arrival|arrived|arrives|arrive|arrivee")),
    ("arrival", _date_of("(?:wait)?listed|listing|registered|registration|enroll?ed|enroll?ment|inscription")),
    ("arrival", _date_of("entered|entry|joined|joining|added|activated|activation") + "|datein|startdate"),
    ("departure", _date_of("departure|departed|departs|depart")),
    ("departure", _date_of("removed|removal|delisted|delisting|left|leaving|exit|exited|sortie")),
    ("departure", _date_of("withdrawn|withdrawal") + "|dateout|enddate"),
    ("reason", f"(?:{_REMOVAL}){_LIST}?{_REASON}|{_REASON}(?:for|of|de|du|van|der)?(?:la)?(?:{_REMOVAL}){_LIST}?"),
    ("reason", f"{_REASON}|whyremoved|abmeldegrund|austrittsgrund"),
    ("reason", "transplanttype|typeoftransplant"),
    ("transplant_date", _date_of("transplant(?:ed|ation)?|tx|surgery|(?:de)?greffe") + "|fecha(?:de)?trasplante"),
    ("death_date", _date_of("death|died|deceased|(?:de)?deces")),
    ("status_date", "(?:last|current)?(?:status(?:changed?)?|outcome)(?:date|since|on)"),
    ("status_date", "dateof(?:last)?(?:status(?:change)?|outcome)"),
    ("relisted", _date_of("relisted|relisting|reregistered")),
    ("inactive_from", f"{_PAUSE}(?:from|since|start|started|begin)(?:date)?|startof{_PAUSE}"),
    ("inactive_from", f"{_PAUSE}(?:date|on)|date(?:of)?{_PAUSE}"),
    ("inactive_to", f"{_PAUSE}(?:to|until|till|end|ended)(?:date)?|endof{_PAUSE}"),
    ("inactive_to", _date_of("reactivated|reactivation|activeagain")),
    ("offer_date", _date_of("offer|offered")),
    ("offer_outcome", "offer(?:outcome|result|status)"),
    ("failure", "(?:(?:probability|chance)of)?failure(?:probability|prob|chance)?"),
    ("days_waited", f"{_TIME}(?:waited|waiting|on(?:the)?(?:wait(?:ing)?)?list)(?:in)?{_TIME}?"),
    ("days_waited", f"wait(?:ed|ing)?{_TIME}?(?:in)?{_TIME}?"),
    ("dialysis_days", f"{_TIME}(?:on|of)?dialysis(?:in)?{_TIME}?|dialysis(?:vintage|duration|{_TIME})(?:in)?{_TIME}?"),
    ("dialysis_start", _date_of("dialysis(?:start|started|since)|startofdialysis|firstdialysis") + "|dialysisdate"),
    ("from", "from|source|src|from(?:pair|node)?(?:id)?|source(?:pair)?id|sourcepair|donorpair(?:id)?"),
    ("to", "to|target|dst|to(?:pair|node)?(?:id)?|target(?:pair)?id|targetpair|(?:recipient|patient)pair(?:id)?"),
    ("donor_id", "fromdonor(?:id)?"),
    ("patient_id", "to(?:recipient|patient)(?:id)?"),
    ("weight", "weight"),
    ("weight", "(?:arc|edge|match)?(?:weight|score)|points"),
    ("crossmatch", f"{_TEST}{{0,3}}(?:crossmatch|[vf]?c?xm|xmatch){_TEST}{{0,2}}(?:results?|outcome|status)?"),
    (
        "status",
        "(?:current|pair|(?:wait(?:ing)?)?list(?:ing)?|pool|registry|registration)?(?:status|state|statut|estado)",
    ),
    ("status", "(?:is|currently)?(?:(?:in)?active|onhold|suspended|transplanted|deceased|eligible|available|inpool)"),
    ("result", "(?:test)?(?:result|outcome|status)"),
    ("compatible", "(?:is|abo|hla)?(?:in)?compatible|compatibility"),
)
_PATTERNS = [(key, re.compile(pattern)) for key, pattern in _SPELLINGS]
_PERSON = {
    who: [
        re.compile(form)
        for form in (f"{word}(.+)", f"{word}s(.+)", f"(.+?)(?:of|du|de)?(?:the)?{word}", f"(?:{short})(.{{2,}})")
    ]
    for who, word, short in (("donor", _DONOR, "don|d"), ("patient", _PATIENT, "recip|rec|cand|pat|pt|r|p"))
}
_OF_A_PATIENT = (
    *HISTORY,
    *("status", "acceptable_blood", "refused_donors"),
    "player",
    "cpra",
    "antibodies",
    "arrival",
    "departure",
    "days_waited",
    "dialysis_start",
    "dialysis_days",
)
_ENDS = dict.fromkeys(("max", "maximum", "upper", "oldest", "highest"), "most")
_ENDS |= dict.fromkeys(("min", "minimum", "lower", "youngest", "lowest"), "least")
_ENDS |= dict.fromkeys(("limit", "limits", "range", "acceptable", "accepted"), "")
_FILLERS = ("donor", "s", "of", "for", "the", "in", "years", "patient", "recipient", "candidate", "allowed")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")


class Meaning(NamedTuple):
    key: str
    rank: int = 0


def person_in(heading: str) -> str | None:
    """'donor' or 'patient', for a heading that spans the columns about one of them."""
    word = re.sub("(s|details|data|info|information)$", "", values.word(unaccented(heading)))
    return "donor" if re.fullmatch(_DONOR, word) else "patient" if re.fullmatch(_PATIENT, word) else None


def _plain(word: str) -> Meaning | None:
    return next((Meaning(key, rank) for rank, (key, pattern) in enumerate(_PATTERNS) if pattern.fullmatch(word)), None)


def _personal(who: str, rest: str) -> Meaning | None:
    if re.fullmatch(f"{_ID}|mrn|name", rest):
        return Meaning(f"{who}_name" if rest == "name" else f"{who}_id", rest != "id")
    if (found := _plain(rest)) is None:
        return None
    key = {"group": "blood", "locus": "hla"}.get(found.key, found.key)
    if key in ("blood", "age", "hla") or (who, key) == ("donor", "player"):
        return Meaning(f"{who}_{key}", found.rank)
    if who == "donor":
        return found if key in ("type", "altruist", "status") else None
    return found if key in _OF_A_PATIENT else None


def _words(heading: str) -> list[str]:
    text = unaccented(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading)).lower()
    return re.findall(r"[^\W_]+", re.sub("donors?", " donor ", text))


def quantity_in(heading: str) -> str:
    """What a heading such as 'Donor BMI' or 'Max donor BMI (kg/m2)' measures."""
    return "".join(word for word in _words(_BRACKETS.sub("", heading)) if word not in (*_ENDS, *_FILLERS))


def limit_in(heading: str) -> tuple[str, str] | None:
    """The donor's measure that a heading limits, and 'least' or 'most' if it says which end."""
    words = _words(heading)
    ends = sorted({_ENDS[word] for word in words if word in _ENDS})
    quantity = quantity_in(heading) or "age" * ("oldest" in words or "youngest" in words)
    if not ends or not quantity or not (quantity == "age" or "donor" in words):
        return None
    if ends == [""] and (found := _plain(values.word(heading)) or _plain(quantity)) and found.key != "age":
        return None
    return quantity, ends[-1] or "most" * ("limit" in words)


def without_prefix(headings: Sequence[str]) -> list[str]:
    """Without the words, such as a programme's name, with which most of the headings start."""
    split = [_words(text[:100]) for text in headings]
    for length in (3, 2, 1):
        for start, count in Counter(tuple(words[:length]) for words in split if len(words) > length).most_common(1):
            if count > max(sum(map(bool, split)) / 2, 1) and not any(meaning_of(f"{word} id") for word in start):
                return [
                    " ".join(words[length:]) if tuple(words[:length]) == start and not meaning_of(text) else text
                    for text, words in zip(headings, split, strict=True)
                ]
    return list(headings)


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    if len(heading) > 100:
        return None
    if limit_in(heading):
        return Meaning("limits")
    for text in (heading, _BRACKETS.sub("", heading)):
        word = values.word(unaccented(text))
        for who, spelling in (("donor", _DONOR), ("patient", _PATIENT)):
            if re.fullmatch(spelling, word):
                return Meaning(who)
        if found := _plain(word):
            return found
        for who, forms in _PERSON.items():
            for form in forms:
                if (rest := form.fullmatch(word)) and (found := _personal(who, rest[1])):
                    return found
    return None


def chosen_columns(columns: Mapping[str, str | None]) -> dict[str, str]:
    """What --column was given, under the keys' own names."""
    own = {"id": "pair", "type": "altruist", "hla": "donor_hla", "blood": "patient_blood", "age": "patient_age"}
    own |= {"donor": "donor_id", "patient": "patient_id"}
    chosen = {}
    for written, heading in columns.items():
        meaning = meaning_of(str(written))
        key = own.get(meaning.key, meaning.key) if meaning else ""
        key = "max_donor_age" if limit_in(str(written)) == ("age", "most") else key
        if key not in KEYS:
            raise InputError(f"{quoted(written)} is not a key that a column can have. {suggest(str(written), KEYS)}")
        if key in chosen:
            raise InputError(f"two columns are given for {quoted(key)}. Keep one.")
        chosen[key] = str(heading or "").strip()
    return chosen
