import pytest

from testbed.deployments import Deployment

CONFIG = """
[markets.desk]
like = "zero"
topic = "{prefix}-desk"
"""


@pytest.fixture
def deployment(kafka, topic_prefix, postgres_url, tmp_path):
    config = CONFIG.format(prefix=topic_prefix)
    with Deployment(kafka, topic_prefix, postgres_url, tmp_path, config) as deployment:
        yield deployment
