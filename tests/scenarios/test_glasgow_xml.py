import pytest

from games import gifts
from kegsim.game.errors import InputError
from kegsim.scenarios import read_pool


def entry(donor, about, *matches):
    listed = "".join(f"<match><recipient>{to}</recipient> <score>{score}</score></match>\n" for to, score in matches)
    return f'<entry donor_id="{donor}">\n{about}<matches>\n{listed}</matches>\n</entry>\n'


USUAL = (
    '<?xml version="1.0" ?>\n<data>\n'
    + entry(1, "<sources><source>1</source></sources><dage>45</dage>", (2, 7), (3, 0.5))
    + entry(2, "<sources><source>2</source></sources>", (1, 3), (1, 3), (9, 1))
    + entry(3, "<sources><source>3</source></sources>")
    + entry(4, "<dage>38</dage><altruistic>true</altruistic>", (1, 2))
    + "</data>\n"
)


def test_the_usual_layout_is_read(tmp_path):
    (tmp_path / "pool.xml").write_text(USUAL)
    pool = read_pool(tmp_path / "pool.xml")
    assert [gives for _, gives in gifts(pool)] == [{1: 70, 2: 5}, {0: 30}, {}, {0: 20}]
    assert (pool.patients, pool.altruists, pool.donors[0].age) == (3, 1, 45)


def test_a_fault_names_its_true_line(tmp_path):
    (tmp_path / "pool.xml").write_text(USUAL.replace("</data>", "</date>"))
    with pytest.raises(InputError, match=f"line {USUAL.count(chr(10))},"):
        read_pool(tmp_path / "pool.xml")
