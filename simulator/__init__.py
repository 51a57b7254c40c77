"""Running and showing: the Mesa model, analysis, studies, reports and the command line.

Only the names in `__all__` are public. The submodules are private.
"""

from typing import TYPE_CHECKING

from kegsim.game.exports import lazy

if TYPE_CHECKING:
    from kegsim.simulator.analysis.api import audit, census, check, coalitions, match, solve
    from kegsim.simulator.measures.base import Measure, Total
    from kegsim.simulator.measures.log import RoundLog
    from kegsim.simulator.model.exchange_model import ExchangeModel
    from kegsim.simulator.report.results import run_scenario
    from kegsim.simulator.study.marginal_products import estimate_points
else:
    __getattr__ = lazy(
        __name__,
        {
            "analysis.api": "audit census check coalitions match solve",
            "measures.base": "Measure Total",
            "measures.log": "RoundLog",
            "model.exchange_model": "ExchangeModel",
            "study.marginal_products": "estimate_points",
            "report.results": "run_scenario",
        },
    )

__all__ = [
    "ExchangeModel",
    "Measure",
    "RoundLog",
    "Total",
    "audit",
    "census",
    "check",
    "coalitions",
    "estimate_points",
    "match",
    "run_scenario",
    "solve",
]
