"""Write a pool as a table of pairs and a table of arcs."""

import csv
import io
from collections.abc import Iterable, Sequence

from kegsim.game.market import Pool
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.text import values

_OPTIONAL = (
    *("age", "compatible_pair", "arrival", "departure", "days_waited", "dialysis_days"),
    *("reason", "inactive_from", "inactive_to"),
)


def _csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [values.as_text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def dumps(pool: Pool) -> tuple[str, str]:
    """The table of pairs, with a row for each donor, and the table of arcs."""
    records = list(native.pair_records(pool))
    for record in (record for record in records if "inactive" in record):
        record["inactive_from"] = "; ".join(str(start or record.get("arrival", "")) for start, _ in record["inactive"])
        record["inactive_to"] = "; ".join(str(end or "") for _, end in record["inactive"])
    optional = [key for key in _OPTIONAL if any(key in record for record in records)]
    pairs: list[list[object]] = [
        ["pair", "player", "altruist", "patient_blood", "cpra (%)", "donor_id", "donor_blood", "donor_age"]
    ]
    pairs[0] += ["patient_age" if key == "age" else key for key in optional]
    for record in records:
        patient = [record["id"], record.get("player"), "yes" if record.get("altruist") else "no"]
        patient += [record.get("blood"), f"{cpra}%" if 0 < (cpra := record.get("cpra", 0)) < 1 else record.get("cpra")]
        for donor in record["donors"]:
            pairs.append([*patient, donor["id"], donor.get("blood"), donor.get("age"), *map(record.get, optional)])
    arcs = [("from", "to", "weight", "donor", "failure"), *native.arc_records(pool)]
    return _csv_text(pairs), _csv_text(arcs if "failure" in pool.arcs.columns else (arc[:4] for arc in arcs))
