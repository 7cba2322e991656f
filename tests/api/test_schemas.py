import json
import re
from pathlib import Path

import jsonschema
import msgspec
import pytest

from curvestream.api.schemas import MESSAGES
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, events, feed, quick_markets
from tests.support.receivers import announce

FOLDER = Path(__file__).parents[2] / "docs" / "schemas"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('schemas') / 'store.db'}") as opened:
        feed(Owner(opened, quick_markets()), [*calm_days(2), b"not a message"])
        announce(opened, 0)
        yield opened


@pytest.fixture(scope="module")
def http(store):
    with serve_in_thread(store, quick_markets()) as client:
        yield client


def test_the_files_in_the_docs_are_the_schemas_that_are_served(http):
    assert {path.stem for path in FOLDER.iterdir()} == set(MESSAGES)
    for path in FOLDER.iterdir():
        served = http.get(f"/schemas/{path.name}").json()
        assert json.loads(path.read_text()) == served, "python -m curvestream.api.schemas " + str(
            FOLDER
        )


@pytest.mark.parametrize("kind", ["quote", "curve", "state", "alert", "reject"])
def test_real_messages_meet_their_schema_and_others_do_not(http, store, kind):
    schema = http.get(f"/schemas/{kind}s.json").json()
    sent = calm_days(1) if kind == "quote" else events(store, types=[kind])
    message = json.loads(msgspec.json.encode(sent[0]))
    jsonschema.validate(message, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(message | {"market": 7}, schema)


def test_every_reference_in_the_openapi_document_leads_somewhere(http):
    response = http.get("/openapi.json")
    names = set(re.findall(r'"#/components/schemas/(\w+)"', response.text))
    assert {"Message", "Problem"} <= names <= set(response.json()["components"]["schemas"])
    assert "HTTPValidationError" not in names  # FastAPI's shape of errors, which is not ours


def test_the_docs_page_loads_only_from_this_server(http):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert len(addresses) >= 2 and all(re.match(r"/\w", address) for address in addresses)
    assert all(http.head(address).is_success for address in addresses)
