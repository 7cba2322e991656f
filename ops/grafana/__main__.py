"""`python -m ops.grafana` writes the files in dashboards/."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from ops.grafana import feeds, markets, regimes, service

FOLDER = Path(__file__).parent / "dashboards"
_BUILDERS = {
    "markets.json": markets.build,
    "feeds.json": feeds.build,
    "regimes.json": regimes.build,
    "service.json": service.build,
}


def files() -> dict[str, str]:
    return {
        name: json.dumps(build(), cls=JSONEncoder, indent=2) + "\n"
        for name, build in _BUILDERS.items()
    }


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text)
