"""A program written against any release keeps working."""

from pathlib import Path

import pytest

from testbed.surface import breaks, parse, surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))


def test_nothing_that_was_released_is_lost_or_newly_required():
    current = surface()
    assert RELEASES
    for release in RELEASES:
        assert breaks(parse(release.read_text()), current) == [], release.name


@pytest.mark.parametrize(
    ("now", "found"),
    [
        ("fit: years years@0 rates\nrisk: requires=file", []),
        ("fit: years years@1 requires=years", ["fit: lost years@0"]),
        ("fit: years years@0 rates requires=rates", ["fit: now requires=rates"]),
        ("risk: file", ["fit: lost years", "fit: lost years@0"]),
    ],
)
def test_additions_are_allowed_but_no_new_requirement(now, found):
    assert breaks(parse("fit: years years@0 requires=years"), parse(now)) == found
