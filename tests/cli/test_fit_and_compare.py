import pytest

from curvestream.models.curves.methods import METHOD_NAMES
from testbed.rate_markets import MONTHS, wandering


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        (tmp_path / "rates.csv").write_text("\n".join(lines) + "\n")
        return "rates.csv"

    return write


@pytest.fixture
def month(table):
    rows = (f"{date}," + ",".join(f"{rate:.4f}" for rate in rates) for date, rates in wandering(15))
    return table("date," + ",".join(f"{months}M" for months in MONTHS), *rows)


@pytest.mark.parametrize(
    ("tenors", "rates", "market", "method", "at", "column", "value", "within"),
    [
        ("6M,1Y,18M,2Y", "2,3,4,5", "par", "tracked", "2Y", "discount", 0.90481376, 1e-7),
        (
            "6M,1Y,18M,2Y",
            "-0.8,-0.9,-0.95,-1",
            "par",
            "tracked",
            "2Y",
            "discount",
            1.02023847,
            1e-7,
        ),
        (
            "3M,1Y,2Y,5Y,10Y,20Y,30Y",
            "3,3,3,3,3,3,3",
            "zero",
            "svensson",
            "4Y",
            "forward_pct",
            3,
            1e-6,
        ),
        ("1Y,5Y,10Y", "3.4,2.4,2.5", "zero", "svensson", "5Y", "zero_pct", 2.4, 1e-9),
        (
            "ON,1W,3M,1Y,10Y",
            "3.9,3.9,3.82,3.38,2.44",
            "zero",
            "tracked",
            "0D",
            "zero_pct",
            3.9,
            0.005,
        ),
    ],
)
def test_fit_gives_the_known_answer(
    cli, table, tenors, rates, market, method, at, column, value, within
):
    file = table(f"date,{tenors}", f"2024-03-15,{rates}")
    (row,) = cli(
        "fit", file, "--market", market, "--method", method, "--at", at, "--format", "json"
    ).json()
    assert row[column] == pytest.approx(value, abs=within)


def test_fit_reports_parameters_draws_a_chart_and_makes_no_store(cli, month, tmp_path):
    flags = "--market zero --method bliss --params --chart c.html --to 2021-01-05 --format json"
    rows = cli("fit", month, *flags.split()).json()
    assert [row["date"] for row in rows] == ["2021-01-04", "2021-01-05"]
    assert list(rows[0]) == [
        "date",
        "method",
        "beta0",
        "beta1",
        "beta2",
        "lambda1",
        "lambda2",
        "rmse_bp",
    ]
    assert {path.name for path in tmp_path.iterdir()} == {"rates.csv", "c.html"}


def test_fit_says_what_it_set_aside_and_when_it_changed_method(cli, table):
    file = table("date,1Y,2Y,5Y,10Y", "2024-03-14,3,3.1,3.2,3.3", "2024-03-15,3,31,3.2,3.3")
    err = cli("fit", file, "--market", "zero", "--method", "nelson-siegel").err
    assert "set aside: 2Y on 2024-03-15 at 31%, where 3.10% was expected" in err
    assert "nelson-siegel needs 4 quotes, so 1 of 2 days have the tracked curve" in err


def test_compare_ranks_every_method_and_memory_wins_on_lasting_bumps(cli, month, tmp_path):
    rows = cli("compare", month, "--market", "zero", "--format", "json", "--chart", "c.html").json()
    assert {row["method"] for row in rows} == set(METHOD_NAMES)
    assert rows[0]["method"] == "tracked"
    assert rows[0]["friedman_p_value"] < 0.01
    assert "Hold-out error, over 3 years" in (tmp_path / "c.html").read_text()


def test_compare_ranks_the_methods_asked_for_by_the_column_asked_for(cli, month):
    flags = "--market par --methods linear,nelson-siegel-fixed --rank-by roughness"
    outcome = cli("compare", month, *flags.split())
    assert [line.split()[0] for line in outcome.out.splitlines()[1:]] == [
        "nelson-siegel-fixed",
        "linear",
    ]
    assert "Friedman's statistic is 15.0" in outcome.err


def test_a_bad_quote_does_not_swamp_the_comparison(cli, table):
    file = table("date,1Y,2Y,3Y,5Y,10Y", "2024-03-14,3,3,3,3,3", "2024-03-15,3,30,3,3,3")
    outcome = cli("compare", file, "--market=zero", "--methods=linear", "--format=json")
    assert "set aside: 2Y on 2024-03-15" in outcome.err
    assert outcome.json()[0]["holdout_mae_bp"] == outcome.json()[0]["in_sample_mae_bp"] == 0


def test_compare_leaves_out_the_methods_that_need_more_quotes(cli, table):
    outcome = cli(
        "compare", table("date,1Y,2Y,5Y,10Y", "2024-03-14,3,3.1,3.2,3.3"), "--market", "zero"
    )
    assert "svensson needs 6" in outcome.err
    assert "pchip" in outcome.out
    assert "svensson" not in outcome.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit --method svenson", 'did you mean "svensson"'),
        ("fit --at soon", "neither a tenor"),
        ("fit --two-sided", "is for bond prices"),
        ("compare --methods pchip,lowess", 'did you mean "loess"'),
        ("compare", "3 or more quotes"),
    ],
)
def test_bad_input_is_named(cli, table, arguments, words):
    command, *flags = arguments.split()
    outcome = cli(command, table("date,1Y,5Y", "2024-03-14,3,3.1"), "--market", "zero", *flags)
    assert outcome.code != 0
    assert words in outcome.err
