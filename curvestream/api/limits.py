"""What one server accepts. The reference of the HTTP API states each of these."""

USUAL_PAGE_ROWS, MOST_PAGE_ROWS = 10_000, 50_000
MOST_HEAVY_REQUESTS = 32  # in each queue, running or waiting
HEAVY_WAIT_SECONDS = 10
# Python runs one thread at a time, so more would add little but delay for the light requests.
HISTORY_THREADS, FIT_THREADS = 2, 1
MOST_LISTENERS = 500
MOST_SUBSCRIPTION_BYTES = MOST_SETTINGS_BYTES = 100_000
MOST_POSITION_BYTES, MOST_RISK_ROWS = 5_000_000, 500_000
BODY_SECONDS = 30
STALLED_CLIENT_SECONDS = 60
