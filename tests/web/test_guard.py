import http.client
from urllib.parse import urlsplit

import pytest

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}
PROXIED = {"Origin": "https://trials.invalid:8443", "X-Forwarded-Host": "trials.invalid:8443"}


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/", {"Host": "elsewhere.invalid"}, 403),
        ("POST", "/", {}, 403),
        ("GET", "/websocket/", UPGRADE, 101),
        ("GET", "/websocket/", {**UPGRADE, "Origin": "http://elsewhere.invalid"}, 403),
        ("GET", "/websocket/", {**UPGRADE, **PROXIED}, 101),
        ("GET", "/websocket/", {**UPGRADE, **PROXIED, "Origin": "https://other.invalid"}, 403),
    ],
)
def test_other_sites_are_refused(address, method, path, headers, status):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request(method, path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()
