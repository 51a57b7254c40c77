from .analysis.api import audit, census, check, coalitions, lottery, match, solve
from .fitting.api import fit
from .measures.base import Measure, Total
from .measures.log import RoundLog
from .model.exchange_model import ExchangeModel
from .report.results import open_study, run_scenario
from .study.marginal_products import estimate_points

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
    "fit",
    "lottery",
    "match",
    "open_study",
    "run_scenario",
    "solve",
]
