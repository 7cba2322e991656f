import numpy as np
import pandas as pd
import pytest

from curvestream import InputError, StateSpace, run_filter
from testbed.state_spaces import settings, simulate

MODEL = StateSpace(**settings())
FRAME = simulate(MODEL, 5)[0]
ROTATION = np.kron(np.eye(3), [[0.8, -0.8], [0.8, 0.8]])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"family": "dnns"}, 'unknown family "dnns"'),
        ({"mean": np.zeros(4)}, r"mean has shape \(4,\).*6 entries"),
        ({"mean": [0, 0, 0, 0, np.nan, 0]}, "mean holds a value that is not finite"),
        ({"mean": [0, 0, 0, 0, 50, 0]}, "too large for log_lambda1"),
        ({"transition": np.eye(5)}, r"transition has shape \(5, 5\).*6 by 6"),
        ({"transition": [[1, 2], [3]]}, "transition is not an array of numbers"),
        ({"transition": np.eye(6)}, "no stationary start"),
        ({"transition": ROTATION}, "eigenvalue of size 1.13"),
        ({"state_cov": np.ones((6, 5))}, "state_cov has shape"),
        ({"state_cov": -np.eye(6)}, "negative variance"),
        ({"state_cov": np.tri(6)}, "not symmetric"),
        ({"state_cov": 1e-14 * (2 - np.eye(6))}, "not positive semi-definite"),
        ({"quote_var": 0}, "quote_var must be a positive"),
        ({"quote_var": np.eye(13)}, "one number, or one per maturity"),
        ({"decays": [1, 0.1]}, "their logs go in mean"),
    ],
)
def test_a_bad_model_says_what_is_wrong(change, complaint):
    with pytest.raises(InputError, match=complaint):
        StateSpace(**settings() | change)


@pytest.mark.parametrize("decays", [[1.0], [1.0, -0.1]])
def test_svensson_needs_two_positive_decays(decays):
    with pytest.raises(InputError, match="2 positive"):
        StateSpace(**settings("nss", decays=decays))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"frame": FRAME[:0]}, "too short a history"),
        ({"frame": FRAME.to_numpy()}, "must be a pandas DataFrame"),
        ({"frame": FRAME[::-1]}, "dates must rise"),
        ({"frame": pd.concat([FRAME, FRAME[-1:]])}, "each once"),
        ({"frame": FRAME.rename(columns={1.0: "1Y"})}, "maturities must be years"),
        ({"frame": FRAME.rename(columns={1.0: -1.0})}, "not negative"),
        ({"frame": pd.DataFrame({1.0: ["4,5"]})}, "not a number"),
        ({"frame": pd.DataFrame({2.0: [np.inf]})}, "at 2 years is not finite"),
        ({"frame": FRAME * 1e200}, "overflowed at 2005-01-03"),
        ({"model": StateSpace(**settings(quote_var=[1, 1]))}, "2 entries.*13 maturities"),
        ({"model": "dnss"}, "must be a StateSpace"),
        ({"method": "kalman"}, 'unknown filter "kalman"'),
        ({"sigma_weights": 0.5}, "unknown sigma_weights"),
        ({"particles": 0}, "particles must be a whole number"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_a_bad_run_says_what_is_wrong(change, complaint):
    with pytest.raises(InputError, match=complaint):
        run_filter(**{"frame": FRAME, "model": MODEL} | change)


def test_nullable_columns_and_labels_in_text_read_as_numbers():
    plain = FRAME.copy()
    plain.iloc[2, 3] = np.nan
    nullable = plain.astype("Float64").rename(columns=str)
    assert run_filter(nullable, MODEL).states.equals(run_filter(plain, MODEL).states)
