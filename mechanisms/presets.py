"""Models of four programmes' criteria, as a user would write them. docs/criteria.md gives their sources."""

from typing import Any

_HARD_TO_MATCH = 95

PRESETS: dict[str, list[Any]] = {
    "uk": [
        "effective_two_way",
        "transplants",
        "fewest_three_way",
        "back_arcs",
        {
            "points": [
                {"points": 1, "per": "weight"},
                {"points": 50, "per": "rounds_waited"},
                {"points": 3, "donors_age_difference": {"to": 20}},
                {"points": "0.00001", "per": "donors_age_closeness"},
            ]
        },
        "sensitised",
    ],
    "spain": [
        "transplants",
        "exchanges",
        "back_arcs",
        "sensitised",
        {
            "points": [
                {"points": 15, "age_difference": {"to": 10}},
                {"points": 30, "cpra": {"from": _HARD_TO_MATCH}},
                {"points": 30, "days_waited": {"from": 365}},
                {"points": 30, "identical_blood": True},
            ]
        },
    ],
    "netherlands": ["transplants", "identical_blood", {"sensitised": _HARD_TO_MATCH}, "exchanges"],
    "canada": [
        {
            "points": [
                {"points": 100},
                {"points": 125, "cpra": {"from": 80}},
                {"points": 75, "donor_blood": "O", "patient_blood": "O"},
                {"points": 5, "identical_blood": True, "patient_blood": ["A", "B", "AB"]},
                {"points": 75, "patient_age": {"below": 18}},
                {"points": 25, "same_province": True},
                {"points": 5, "age_difference": {"to": 30}},
                {"points": "1/30", "per": "days_on_dialysis"},
            ]
        }
    ],
}
