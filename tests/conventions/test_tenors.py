import pytest
from hypothesis import given
from hypothesis import strategies as st

from curvestream.conventions.tenors import parse_tenor, stored_tenor
from curvestream.errors import InputError


@pytest.mark.parametrize(
    ("text", "label", "years"),
    [
        ("12M", "1Y", 1),
        ("1y6m", "18M", 1.5),
        ("0.5Y", "6M", 0.5),
        ("1.5M", "1.5M", 0.125),
        ("O/N", "ON", 1 / 365),
        ("14D", "2W", 14 / 365),
        ("0Y", "0D", 0),
    ],
)
def test_a_tenor_is_an_exact_fraction_with_one_label(text, label, years):
    assert (parse_tenor(text).label, parse_tenor(text).years) == (label, years)


@given(st.decimals(0, 199, places=4), st.sampled_from("YMWD"))
def test_a_label_reads_back_as_the_same_tenor(count, unit):
    tenor = parse_tenor(f"{count}{unit}")
    assert parse_tenor(tenor.label) == tenor


@pytest.mark.parametrize("text", ["", "soon", "10", "-1Y", "1e3Y", "201Y", "１Y"])
def test_other_text_is_refused(text):
    with pytest.raises(InputError):
        parse_tenor(text)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        *[(text, "forward") for text in ("5Y5Y", "3m2y", "1Y18M", "1Y12M", "1Yx1Y", "1W1M")],
        *[(text, "spread") for text in ("10Y-3M", "10Y - ON", "2s10s")],
        ("2Y/5Y/10Y", "butterfly"),
    ],
)
def test_a_combination_of_tenors_is_named_and_sent_to_the_series_command(text, kind):
    with pytest.raises(InputError, match=f"is a {kind}, not a tenor; the series command"):
        parse_tenor(text)


def test_a_label_that_the_first_release_stored_keeps_its_length():
    assert stored_tenor("1W1M").years == pytest.approx(7 / 365 + 1 / 12)
