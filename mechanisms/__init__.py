"""What the centre does with what it is told.

Only the names in `__all__` are public. The submodules are private.
"""

from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ExchangeView, Transplant

__all__ = ["ExchangeView", "Mechanism", "Report", "Traits", "Transplant"]
