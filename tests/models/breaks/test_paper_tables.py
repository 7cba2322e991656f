import pytest

from testbed.paper_tables import bardsley_rows, h15, horvath_rows


def test_horvaths_table_1_is_matched_with_its_standard_errors(data):
    for period, ours, papers in horvath_rows(h15(data)):
        assert ours == pytest.approx(papers, abs=0.003), period


def test_every_method_gives_the_verdicts_of_bardsleys_table_2(data):
    for period, ours, papers in bardsley_rows(h15(data)):
        assert [p < 0.05 for p in ours] == [p < 0.05 for p in papers], period
