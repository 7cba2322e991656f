import numpy as np
import pytest

from testbed.policy_cycles import policy_cycle
from testbed.state_spaces import write_rates


def test_a_jump_shows_in_the_level_and_is_evidence_on_its_alert(cli):
    frame = policy_cycle(120, swing_pct=0.3)
    frame.iloc[-1] += 0.6
    assert cli("ingest", write_rates("rates.csv", frame), "--market", "zero").code == 0
    states = {row["filter"]: row for row in cli("states", "zero", "--format", "json").json()}
    level = np.interp([1, 2, 3, 5, 7, 10], frame.columns, frame.iloc[-1]).mean()
    for state in states.values():
        assert state["curve_level_pct"] == pytest.approx(level, abs=0.04)
    assert states["ekf"]["volatility"] is states["ukf"]["jump_probability"] is None

    (alert,) = cli("alerts", "zero", "--kind", "jump", "--format", "json").json()
    assert alert["jump_probability"] == 1
    assert alert["volatility"] == pytest.approx(states["pf"]["volatility"], abs=0.05)
    assert alert["volatility"] < 2
