"""`curvestream fit-test`."""

from curvestream.cli.files import FileOptions, Files
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_json, print_table
from curvestream.cli.quote_frame import At, gaps_already_said, quote_frame
from curvestream.errors import InputError
from curvestream.models.breaks import fit_test as model
from curvestream.views.table import Table


def fit_test(
    files: Files,
    /,
    *,
    family: str = "nelson-siegel",
    weights: str | None = None,
    at: At = None,
    format: Format = "json",
    options: FileOptions = FileOptions(),
    settings: Settings = Settings(),
) -> None:
    """Test whether a family describes the mean curve in a file (Horváth et al., 2022).

    For example:

        curvestream fit-test rates.csv --market par --family svensson

    Parameters
    ----------
    family
        nelson-siegel, svensson, christensen, chambers, yallup (7 terms), yallup-8 or yallup-9.
    weights
        One for each tenor, such as 1,1,2: in the order of --at, else shortest first.
    """
    frame, labels = quote_frame(files, options, settings.file_markets, at)
    with gaps_already_said():
        result = model.fit_test(frame, family, None if weights is None else _read(weights, labels))
    if format == "json":
        print_json(result)
    else:
        print_table(_table(result), format)


def _table(result: model.FitTest) -> Table:
    estimates = zip(result.names, result.params, result.stderr, strict=True)
    verdict = [(name, getattr(result, name), None) for name in ("statistic", "p_value", "rmse_bp")]
    return Table(["name", "value", "stderr"], [*estimates, *verdict])


def _read(weights: str, labels: list[str]) -> list[float]:
    try:
        numbers = [float(weight) for weight in weights.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != len(labels):
        raise InputError(f"--weights needs {len(labels)} numbers, for {', '.join(labels)}")
    return numbers
