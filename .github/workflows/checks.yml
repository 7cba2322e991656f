name: Checks

on:
  push:
    branches: [main]
  pull_request:
  # A library's new release can break an install with no constraints.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - name: Install the programs that tests run
        run: sudo apt-get update -qq && sudo apt-get install -qq --no-install-recommends pgbouncer prometheus
      - name: Check the compose file
        run: docker compose --profile '*' config --quiet
      - name: Start Kafka and TimescaleDB
        run: make -s services | sed 's/^export //' >> "$GITHUB_ENV"
        shell: bash
      - name: Install the wheel with no constraints
        run: |
          installed=$(python -m ops.fresh_install "$RUNNER_TEMP/wheel")
          echo "CURVESTREAM_TEST_INSTALLED=$installed" >> "$GITHUB_ENV"
      # With CI set, a test that lacks publishers' files or root would fail rather than skip.
      - name: Lint, types and tests
        run: env -u CI make test
