"""What was assumed about compatible pairs, blood groups and shipping, and under which designs."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from kegsim.simulator.report.wording import counted, design_titles, listed, per_cent, stated
from kegsim.simulator.study.store import Store

#: A dotted key's value in the scenario or, given `design`, under that design.
Setting = Callable[..., Any]


def _by_design(store: Store, setting: Setting, policy: Callable[[Setting], str]) -> Iterator[str]:
    """One sentence for each version of a policy, which names its designs unless all have it."""
    versions: dict[str, list[str]] = defaultdict(list)
    for index, title in enumerate(design_titles(store)):
        versions[policy(partial(setting, design=index))].append(title)
    for text, labels in versions.items():
        yield f"{text[0].upper()}{text[1:]}." if len(versions) == 1 else f"Under {listed(labels, len(labels))}, {text}."


def _admission(setting: Setting) -> str:
    if not setting("compatible_pairs.admit"):
        return "they are not admitted, and go ahead with their own donor at once"
    gain, rounds = setting("compatible_pairs.min_gain"), counted(setting("compatible_pairs.after_rounds"), "round")
    longer = f"over {counted(gain, 'year')} longer" if gain else "longer"
    return (
        f"they take only a kidney that is expected to last {longer} than "
        f"their own donor's, and go ahead with their own donor after {rounds}, or sooner if they would leave the list"
    )


def _compatible_pairs(store: Store, setting: Setting) -> Iterator[str]:
    if share := setting("compatible_pairs.share"):
        yield f"Compatible pairs come on top of the pairs above, and make up {per_cent(share)} of all."
    else:
        yield "Compatible pairs are those that a pool file marks."
    yield from _by_design(store, setting, _admission)
    yield (
        "Their transplants would have happened anyway. So neither the centre nor a province values them, and they are "
        "left out of the transplants and the waits. Waiting is taken to do them no harm."
    )


def _treatment(setting: Setting) -> str:
    if not setting("abo_incompatible.allow"):
        return "none is offered"
    return "they are offered, and ranked below compatible ones"


def _blood_groups(store: Store, setting: Setting) -> Iterator[str]:
    if share := setting("abo_incompatible.share"):
        yield (
            f"Of the patients, {per_cent(share)} accept a kidney of another blood group after treatment, but not of a "
            "group that alone keeps them from their own donor."
        )
    else:
        yield "These are the transplants that a pool file allows although the blood groups do not suit."
    yield from _by_design(store, setting, _treatment)
    yield "They are no likelier to be called off than others."


def _limits(setting: Setting) -> str:
    farthest, barred = setting("shipping.max_km"), [" and ".join(pair) for pair in setting("shipping.forbidden")]
    reach = "a kidney may travel any distance" if farthest is None else f"a kidney travels at most {farthest:,g} km"
    return reach + f", and none passes between {', or between '.join(barred)}" * bool(barred)


def _shipping(store: Store, setting: Setting) -> Iterator[str]:
    yield from _by_design(store, setting, _limits)
    for key in ("shipping.places", "shipping.distances"):
        yield from [stated(key, given)] if (given := setting(key)) else ()
    if setting("shipping.places"):
        yield "Where the scenario states no distance, it is the great circle between two places."
    yield "Travel is taken to cost nothing, and to leave a graft's life as it is."


def assumptions(store: Store, setting: Setting) -> dict[str, Iterator[str]]:
    recorded = store.manifest.get("totals", {})
    closed = any(setting("shipping.forbidden", design) for design in range(len(store.designs)))
    topics = {
        "Compatible pairs": (_compatible_pairs, "compatible_direct" in recorded),
        "ABO-incompatible transplants": (_blood_groups, "abo_incompatible" in recorded),
        "Shipping": (_shipping, "kilometres" in recorded or closed),
    }
    return {topic: sentences(store, setting) for topic, (sentences, wanted) in topics.items() if wanted}
