import datetime as dt

from curvestream.messages.incoming import Message
from testbed.audit import assert_clean
from testbed.deployments import wait_for
from testbed.streams import calm_days
from testbed.ticks import OPEN, simulated_ticks


def test_a_worker_killed_among_ticks_ends_as_the_embedded_run(deployment):
    first, _ = simulated_ticks(600, 4, jump_at=400)
    second, _ = simulated_ticks(90, start=OPEN + dt.timedelta(days=1), seed=2)
    close = Message("zero", second[0].time.date(), close=True)
    messages = [*calm_days(3, start="2024-02-28"), *first, *second, close]
    worker = deployment.worker().ready()
    for start in range(0, 1700, 50):  # in small batches, so that some are waiting at the kill
        deployment.send(messages[start : start + 50])
        wait_for(lambda start=start: deployment.processed() > start, "progress", pause_s=0.01)
    worker.kill()
    deployment.worker()
    deployment.send(messages[1650:])  # the producer repeats some
    deployment.settle()
    assert assert_clean(deployment, messages)["minutes"] == 12
    assert "live_jump" in [alert["kind"] for alert in deployment.published("alert")]
