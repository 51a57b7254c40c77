from kegsim.game import Pool
from kegsim.mechanisms import Mechanism
from kegsim.simulator import Measure


def age_gap(pool: Pool):
    """For each arc, the years between the donor's age and the patient's."""
    return abs(pool.column("donor.age") - pool.column("patient.age"))


class CloseInAge(Mechanism):
    """A centre makes the best matching in which donors are closest in age to their patients."""

    def select(self, report):
        return report.best(report.welfare, -report.score_column(age_gap))


class AgeGap(Measure):
    """The years between donors and patients, over a round's transplants."""

    round_columns = ("age_gap",)

    def of_round(self, log):
        return {"age_gap": log.pool.column(age_gap, log.carried_out).sum().item()}
