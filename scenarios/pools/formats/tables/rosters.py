"""What the rows of a roster say of who can give to whom, checked and kept with the pool."""

import math
from collections.abc import Mapping
from typing import Any

from kegsim.game.errors import InputError, at, quoted
from kegsim.game.market import BLOOD_GROUPS, Pair, blood_allows
from kegsim.scenarios.medicine import hla
from kegsim.scenarios.medicine.facts import DonorFacts, PatientFacts, Roster
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder
from kegsim.scenarios.pools.formats.tables.arcs import Directory

#: The place of a person's first row, and what all her rows say.
Described = tuple[str, dict[str, Any]]


def _lacks(who: str, id: str, what: str) -> InputError:
    return InputError(f"arcs follow from blood groups and HLA, but {who} {quoted(id)} lacks the {what}. Fill that in.")


def _donor(donor: DraftDonor, facts: dict[str, Any], typed: bool) -> DonorFacts:
    if typed and not (donor.blood and "donor_hla" in facts):
        raise _lacks("donor", donor.id, "HLA antigens" if donor.blood else "blood group")
    age = () if donor.age is None else (("age", donor.age),)
    return DonorFacts(donor.blood, tuple(sorted(facts.get("donor_hla", ()))), (*age, *facts.get("measures", ())))


def _unacceptable(facts: dict[str, Any], builder: PoolBuilder) -> tuple[str, ...]:
    """The antibodies that reach their own cutoff, or else their patient's."""
    names = set()
    for name, strength, own_cutoff in facts.get("antibodies", ()):
        cutoff = facts.get("mfi_cutoff") if own_cutoff is None else own_cutoff
        if cutoff is None and strength < math.inf:
            builder.note("antibodies with a strength (MFI) but no cutoff all rule donors out.")
        if strength >= (cutoff or 0):
            names.add(name)
        else:
            builder.note_case("antibodies below their cutoff rule out nobody")
    return tuple(sorted(names))


def _patient(pair: Pair, facts: dict[str, Any], typed: bool, builder: PoolBuilder) -> PatientFacts:
    if pair.altruist:
        return PatientFacts()
    if typed and pair.blood is None:
        raise _lacks("pair", pair.id, "patient's blood group")
    if typed and "antibodies" not in facts and (pair.cpra or ("untested" in facts and pair.cpra is None)):
        cause = f"has a cPRA of {pair.cpra:g}% but no antibodies" if pair.cpra else "has unknown antibodies"
        raise InputError(
            f"pair {quoted(pair.id)} {cause}, so any donor would seem to suit. "
            "List the unacceptable antigens; if there are none, write none, and 0 for any cPRA."
        )
    usual = tuple(group for group in BLOOD_GROUPS if blood_allows(group, pair.blood or ""))
    typing, limits = (tuple(sorted(facts.get(key, ()))) for key in ("patient_hla", "limits"))
    return PatientFacts(facts.get("acceptable_blood", usual), _unacceptable(facts, builder), typing, limits)


def roster_of(
    donors: Mapping[DraftDonor, Described], pairs: list[Described], directory: Directory, typed: bool
) -> Roster | None:
    """None if the rows say nothing that bears on the arcs."""
    builder, patients, givers = directory.builder, [], []
    named = directory.givers(True, lambda: (name for _, facts in pairs for name in facts.get("refused_donors", ())))
    for index, (pair, (place, facts)) in enumerate(zip(builder.pairs, pairs, strict=True)):
        with at(place):
            patients.append(_patient(pair, facts, typed, builder))
            for entry in facts.get("refused_donors", ()):
                names = [entry] if entry in directory.donors else entry.split()
                directory.barred.update((named[name], index) for name in names)
    if not (typed or any(patient.limits for patient in patients) or (directory.barred and builder.lacks_arcs)):
        return None
    barred = {donor: set(donor.pairs if typed else ()) for donor in builder.donors}
    for donor, receiver in directory.barred:
        barred.get(donor, set()).add(receiver)
    for donor in builder.donors:
        with at(donors[donor][0]):
            givers.append(_donor(donor, donors[donor][1], typed))
    roster = Roster(tuple(givers), tuple(patients), tuple(tuple(sorted(found)) for found in barred.values()), typed)
    _note_unmeasured(roster, builder)
    if typed:
        builder.note(
            "arcs follow from blood groups and from HLA antigens and antibodies, not from cPRA; each weighs 1."
        )
        _note_unsettled(roster, builder)
    return roster


def _note_unmeasured(roster: Roster, builder: PoolBuilder) -> None:
    for quantity in sorted({limit.quantity for patient in roster.patients for limit in patient.limits}):
        lacking = sum(quantity not in dict(donor.measures) for donor in roster.donors)
        if lacking == len(roster.donors):
            raise InputError(f"patients have limits on a donor's {quantity}, but no donor's is given. Add that column.")
        if lacking:
            builder.note(f"{lacking} donor(s) have no {quantity}, so they give to no patient with a limit on it.")


def _note_unsettled(roster: Roster, builder: PoolBuilder) -> None:
    antibodies = {name for patient in roster.patients for name in patient.antibodies}
    for locus in sorted(set(map(hla.locus_of, antibodies))):
        if untyped := sum(f"untyped {locus}" in hla.exposed(donor.typing) for donor in roster.donors):
            builder.note(
                f"{untyped} donor(s) are not typed at {locus}, so they give to no patient with antibodies there."
            )
    names = {name for donor in roster.donors for name in donor.typing if not name.endswith("N")}
    coarse = {name for name in names if any(hla.is_finer(antibody, name) for antibody in antibodies)}
    if count := sum(not coarse.isdisjoint(donor.typing) for donor in roster.donors):
        builder.note(f"{count} donor(s) are typed less finely than some antibody. What that leaves open is no arc.")
