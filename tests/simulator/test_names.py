"""Designs and behaviours under names in words."""

import pytest

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.simulator.report import names


@pytest.mark.parametrize(("registry", "known"), [(MECHANISMS, names.DESIGNS), (BEHAVIOURS, names.BEHAVIOURS)])
def test_all_that_is_shipped_has_a_name_of_its_own(registry, known):
    assert registry.shipped.keys() == known.keys()
    assert len({name.title for name in known.values()}) == len(known)


def test_labels_and_plug_ins_keep_their_names():
    entries = [("central", "central"), ("capped", "central"), ("alone", "central"), ("my_rule", "my_rule")]
    assert names.titles(entries) == ["Central matching", "capped", "alone", "my_rule"]


def test_a_label_that_is_another_designs_title_can_be_told_from_it():
    entries = [("central", "central"), ("central matching", "central_ir")]
    assert names.titles(entries) == ["Central matching (central)", "central matching"]
