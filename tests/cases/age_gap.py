from kegsim.game import Matching, Pool
from kegsim.mechanisms import Mechanism


def age_gap(pool: Pool):
    """For each arc, the years between the donor's age and the patient's."""
    return abs(pool.column("donor.age") - pool.column("patient.age"))


class CloseInAge(Mechanism):
    """A centre makes the best matching in which donors are closest in age to their patients."""

    def select(self, report):
        return report.best(report.welfare, -report.score_column(age_gap))


def total_age_gap(pool: Pool, transplanted: Matching) -> float:
    """The years between donors and patients, over a round's transplants."""
    return pool.column(age_gap, transplanted).sum()
