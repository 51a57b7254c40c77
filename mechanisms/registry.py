"""The shipped mechanisms, by name."""

from kegsim.game.plugins import Registry
from kegsim.mechanisms.alone import Alone
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.bonus import Bonus
from kegsim.mechanisms.central import Central
from kegsim.mechanisms.central_ir import CentralIR
from kegsim.mechanisms.credits import Credits
from kegsim.mechanisms.decentralized import Decentralized
from kegsim.mechanisms.fair_share import FairShare
from kegsim.mechanisms.lexicographic import Lexicographic
from kegsim.mechanisms.max_internal import MaxInternal
from kegsim.mechanisms.mix_and_match import MixAndMatch
from kegsim.mechanisms.opt_in import OptIn
from kegsim.mechanisms.patient_stable import PatientStable
from kegsim.mechanisms.points import Points
from kegsim.mechanisms.rejection_proof import RejectionProof
from kegsim.mechanisms.weight_and_match import WeightAndMatch
from kegsim.mechanisms.xcm import XCM

MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism",
    Mechanism,
    {
        "alone": Alone,
        "central": Central,
        "central_ir": CentralIR,
        "decentralized": Decentralized,
        "lexicographic": Lexicographic,
        "mix_and_match": MixAndMatch,
        "weight_and_match": WeightAndMatch,
        "bonus": Bonus,
        "xcm": XCM,
        "opt_in": OptIn,
        "credits": Credits,
        "fair_share": FairShare,
        "rejection_proof": RejectionProof,
        "max_internal": MaxInternal,
        "points": Points,
        "patient_stable": PatientStable,
    },
)
