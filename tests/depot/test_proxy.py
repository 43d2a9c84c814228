"""The depot behind a reverse proxy."""

import html
import re

import pytest

from support.depots import Depot, alert, report, setup
from wearwatch.depot.web.proxy import checked_prefix
from wearwatch.errors import InputError

TOKEN = "a token of some length"


def test_every_link_stays_under_the_prefix_and_is_answered_without_it_too(depot):
    depot.hear(setup("bus"), report("bus", 1, 0.95), alert("bus", 2, "service"), report("van", 1))
    prefixed = Depot(depot.store, url_prefix="/a/fleet")
    waiting, seen = ["/a/fleet"], set()
    while waiting:
        address = waiting.pop()
        page = prefixed.get(address)
        assert prefixed.client.get(address.removeprefix("/a/fleet") or "/").status_code == 200
        for attribute, link in re.findall(r'(href|src|action)="(/[^"#]*)', page):
            assert link.startswith("/a/fleet/"), address
            if attribute == "href" and link.partition("?")[0] not in seen and "/static/" not in link:
                seen.add(link.partition("?")[0])
                waiting.append(html.unescape(link))
    assert len(seen) > 5
    answer = prefixed.submit(prefixed.get("/vehicle", id="bus"), "service", part="pump", reason="failed")
    assert answer.location.startswith("/a/fleet/vehicle?id=bus")
    assert prefixed.client.get("/a/fleet/api/vehicles?limit=1").json["next"].startswith("/a/fleet/api/vehicles?")
    assert "error" in prefixed.client.get("/a/fleet/api/vehicles?limit=0").json
    assert prefixed.client.get("/a/fleetworkshop").status_code == 404


@pytest.mark.parametrize(("scheme", "secure"), [("https", True), ("http", False)])
def test_the_cookie_is_secure_over_https_and_signing_in_returns_under_the_prefix(depot, scheme, secure):
    client = Depot(depot.store, TOKEN, "/fleet").client
    assert 'name="next" value="/workshop?weeks=8"' in client.get("/fleet/workshop?weeks=8").text
    fields = {"token": TOKEN, "next": "/workshop?weeks=8"}
    answer = client.post("/fleet/sign-in", data=fields, headers={"X-Forwarded-Proto": scheme})
    assert answer.location == "/fleet/workshop?weeks=8"
    assert client.get_cookie(f"wearwatch-{depot.store.name}", path="/fleet").secure == secure


@pytest.mark.parametrize(("peer", "code"), [("127.0.0.1", 401), ("192.0.2.1", 429)])
def test_only_a_proxy_on_this_machine_may_name_the_client(depot, peer, code):
    client = Depot(depot.store, TOKEN).client
    for n in range(6):
        request = {"headers": {"X-Forwarded-For": f"198.51.100.{n}"}, "environ_base": {"REMOTE_ADDR": peer}}
        answer = client.post("/sign-in", data={"token": "guess"}, **request)
    assert answer.status_code == code


def test_a_prefix_is_tidied_or_refused():
    assert [checked_prefix(text) for text in ("fleet", "/fleet/", "/", "")] == ["/fleet", "/fleet", "", ""]
    for text in "https://depot.test/fleet", "/a//b", "/a/..", "/my fleet", "/a?b":
        with pytest.raises(InputError, match="--url-prefix"):
            checked_prefix(text)
