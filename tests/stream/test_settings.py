import datetime as dt

import numpy as np

from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Markets
from curvestream.models.filters.calibration import Calibration
from curvestream.storage.store import Store
from curvestream.stream.backfill import recompute
from curvestream.stream.owner import Owner
from curvestream.stream.settings import apply_to_the_past, save_calibration
from testbed.streams import calm_days, feed, quick_markets, results, shifted

LINEAR = quick_markets(curve="linear", filters=("ekf",))
NOISY_QUOTES = Calibration(
    family="dnss",
    first_date=dt.date(2020, 1, 1),
    last_date=dt.date(2022, 1, 1),
    mean=(4.0, -1.0, 0.0, 0.0, 0.0, -2.0),
    transition=tuple(map(tuple, (0.99 * np.eye(6)).tolist())),
    state_cov=tuple(map(tuple, (0.001 * np.eye(6)).tolist())),
    quote_years=(1.0,),
    quote_sd_bp=(25.0,),
)


def test_new_settings_apply_after_the_last_closed_day(owner, store):
    days = calm_days(6)
    feed(owner, days[:4])
    report = feed(Owner(store, LINEAR), days[4:])
    assert [c["method"] for c in results(store)["curves"]] == ["tracked"] * 4 + ["linear"] * 2
    assert len(results(store)["states"]) == 4 * 3 + 2
    assert report.notes == [f"zero: new settings apply after {days[3].date}"]


def test_a_correction_replays_the_history_of_settings_and_calibrations(store, tmp_path):
    days = calm_days(12)

    def run(target, first_day):
        running = Owner(target, quick_markets())
        feed(running, [first_day, *days[1:4]])
        save_calibration(target, "zero", NOISY_QUOTES)
        feed(running, days[4:8])
        feed(Owner(target, LINEAR), [*days[8:], days[0]])
        return results(target)

    corrected = run(store, shifted(days[0], 0.1))
    with Store.open(f"sqlite:///{tmp_path}/clean.db") as clean:
        assert corrected == run(clean, days[0])
    calibrated = [s["quote_sd_bp"] > 20 for s in corrected["states"] if s["filter"] == "ekf"]
    assert calibrated == [False] * 4 + [True] * 8


def test_a_rebuild_applies_todays_settings_to_the_past(owner, store, db_url, clean_run):
    days = calm_days(10)
    feed(owner, days)
    apply_to_the_past(store, "zero", LINEAR)
    assert recompute(db_url, {"zero"}, lambda done, total: None).curves_revised == 10
    assert results(store) == clean_run(days, markets=LINEAR)


def methods(store):
    return [curve["method"] for curve in results(store)["curves"]]


def test_processes_with_different_config_files_do_not_take_turns(store):
    older, newer = Owner(store, quick_markets()), Owner(store, LINEAR)
    reports = [feed((older, newer)[n % 2], [day]) for n, day in enumerate(calm_days(6))]
    assert methods(store) == ["tracked"] + ["linear"] * 5
    assert "the store's settings are kept" in reports[2].notes[0]
    assert "curve, filters" in reports[2].notes[0]


def test_a_process_with_no_config_file_changes_no_stored_setting(store):
    days = calm_days(2)
    feed(Owner(store, LINEAR), days[:1])
    feed(Owner(store, Markets(BUILTIN)), days[1:])
    assert apply_to_the_past(store, "zero", Markets(BUILTIN)).market == LINEAR["zero"]
    assert methods(store) == ["linear"] * 2


def test_a_running_process_does_not_undo_a_rebuild(owner, store):
    days = calm_days(3)
    feed(owner, days[:2])
    apply_to_the_past(store, "zero", LINEAR)
    feed(owner, days[2:])
    assert methods(store) == ["linear"] * 3
