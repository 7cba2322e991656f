import pytest
from hypothesis import given
from hypothesis import strategies as st

from curvestream.conventions.tenors import parse_tenor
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
