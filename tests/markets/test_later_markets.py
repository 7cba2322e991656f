"""Markets that were built in after users could have taken their names."""

import pandas as pd
import pytest
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.markets.builtin import BUILTIN, LATER_NAMES
from curvestream.markets.config import load_config


@pytest.fixture
def configured(tmp_path):
    def load(text):
        (tmp_path / "desk.toml").write_text(text)
        return load_config(tmp_path / "desk.toml").markets

    return load


@pytest.mark.parametrize("name", sorted(LATER_NAMES))
def test_a_table_with_no_like_is_the_users_own_market(configured, name):
    markets = configured(f'[markets.copy]\nlike = "{name}"\n[markets.{name}]\nparticles = 50\n')
    assert markets[name] == replace(BUILTIN["zero"], name=name, description="", particles=50)
    assert markets["copy"] == replace(markets[name], name="copy")


@pytest.mark.parametrize("name", sorted(LATER_NAMES))
def test_a_table_that_is_like_its_own_name_adjusts_the_built_in_market(configured, name):
    markets = configured(f'[markets.{name}]\nlike = "{name}"\nparticles = 50\n')
    assert markets[name] == replace(BUILTIN[name], particles=50)


def test_a_swap_market_refuses_a_day_count_that_no_swap_has(configured):
    with pytest.raises(InputError, match=r"\[markets.cdi\]: day_count: a swap accrues by"):
        configured('[markets.cdi]\nquoting = "ois"\nday_count = "BUS/252"\n')


def test_a_stored_market_keeps_its_meaning_without_its_config_file(cli, configured, tmp_path):
    configured("[markets.usd-sofr]\nfilters = []\n")
    for day, config in (13, ["--config", "desk.toml"]), (14, []):
        (tmp_path / "rates.csv").write_text(f"date,1Y,10Y\n2024-03-{day},5,4\n")
        assert cli("ingest", "rates.csv", "--market", "usd-sofr", *config).code == 0
    assert cli("rebuild", "usd-sofr").code == 0
    rows = cli("curve", "usd-sofr", "--at", "10Y", "--from", "2024-03-01", "--format", "json")
    assert [(row["years"], row["zero_pct"]) for row in rows.json()] == [(10, pytest.approx(4))] * 2


def test_a_table_that_forgets_like_cannot_turn_stored_swaps_into_zero_rates(
    cli, configured, tmp_path
):
    configured("[markets.usd-sofr]\nparticles = 50\n")
    own = "--config", "desk.toml"
    for day, config in (13, ()), (14, own):
        (tmp_path / "rates.csv").write_text(f"date,1Y,10Y\n2024-03-{day},5,4\n")
        outcome = cli("ingest", "rates.csv", "--market", "usd-sofr", *config)
    anew = cli("ingest", "rates.csv", "--market", "usd-sofr", *own, "--db", "other.db")
    rebuilt = cli("rebuild", "usd-sofr", *own)

    assert all('add like = "usd-sofr"' in one.err for one in (outcome, anew, rebuilt))
    assert (outcome.code, anew.code, rebuilt.code) == (0, 0, 1)
    [row] = cli("curve", "usd-sofr", "--at", "10Y", "--format", "json").json()
    assert row["years"] > 10


def test_a_stored_swap_curve_reads_the_same_after_its_market_changes(cli, configured, tmp_path):
    def ingest(day, *config):
        (tmp_path / "rates.csv").write_text(f"date,1M,1Y,10Y\n2024-03-{day},5.3,5,4\n")
        assert cli("ingest", "rates.csv", "--market", "usd-sofr", *config).code == 0
        return cli("curve", "usd-sofr", "--date", "2024-03-13", "--format", "json").json()

    configured(
        '[markets.usd-sofr]\nlike = "usd-sofr"\nday_count = "30/360"\nsettlement_days = 0\n'
        'coupons_per_year = 2\nroll = "preceding"\npayment_lag_days = 0\n'
    )
    assert ingest(13) == ingest(14, "--config", "desk.toml")
    [changed] = cli("curve", "usd-sofr", "--at", "1Y", "--format", "json").json()
    assert (changed["years"], changed["quoted_pct"]) == (1, pytest.approx(5))


@pytest.mark.parametrize("sheet", [[], ["--sheet", "4. spot curve"]])
def test_the_bank_of_englands_spot_curves_are_not_taken_for_swap_rates(cli, data, sheet):
    path = data / "uk" / "latest-yield-curve-data.zip"
    outcome = cli("ingest", path, "--market", "gbp-sonia", *sheet)
    assert outcome.code and "these are zero rates, not the par swap rates" in outcome.err


def test_nominal_less_real_yields_are_freds_breakeven(cli, data):
    period = "--from", "2022-10-01", "--to", "2022-11-18"
    files = [data / "us" / f"treasury_{name}.csv" for name in ("par_1990_2024", "real_2003_2023")]
    assert cli("ingest", *files, *period).code == 0
    rows = cli("series", "us-treasury", "10Y", "--minus", "us-tips", *period, "--format", "json")
    ours = pd.DataFrame(rows.json()).set_index("date")["10Y"]
    fred = pd.read_csv(data / "us" / "fred_T10YIE.csv", index_col="DATE", na_values=".").T10YIE
    assert len(ours) == 33
    assert ours.to_numpy() == pytest.approx(fred[ours.index].to_numpy(), abs=0.01)
