"""Requests to the HTTP API, and a small town to send them to."""

import json
from http.client import HTTPConnection

import roadtide

#  4 -- 5 -- 6     Blocks of 0.01 degrees at the equator. Each arc takes 100 s.
#  |    |    |     7 -- 8 is an island beside node 3, and 9 -- 10 one far out at sea.
#  1 -- 2 -- 3  7 -- 8
PLACES = {1: (0, 0), 2: (0.01, 0), 3: (0.02, 0), 4: (0, 0.01), 5: (0.01, 0.01), 6: (0.02, 0.01)}
PLACES |= {7: (0.021, 0), 8: (0.03, 0), 9: (1, 1), 10: (1.01, 1)}
ROADS = [(1, 2), (2, 3), (4, 5), (5, 6), (1, 4), (2, 5), (3, 6), (7, 8), (9, 10)]
BLOCK_M = 1111.95


def town(unit="ms", roads=ROADS):
    lons, lats = zip(*PLACES.values(), strict=True)
    return roadtide.Network.from_arrays(
        *zip(*roads, strict=True),
        [100_000] * len(roads),
        nodes=list(PLACES),
        lons=lons,
        lats=lats,
        unit=unit,
        undirected=True,
    )


def path(service, points):
    return f"/{service}/v1/driving/" + ";".join(f"{lon:.9f},{lat:.9f}" for lon, lat in points)


class Api:
    def __init__(self, url):
        self.connection = HTTPConnection(url.removeprefix("http://").rstrip("/"), timeout=60)

    def ask(self, target, body=None, method=None, headers=None):
        """The status and the JSON. The response's headers are kept."""
        if isinstance(body, dict):
            body = json.dumps(body)
        method = method or ("GET" if body is None else "POST")
        self.connection.request(method, target, body, headers or {})
        response = self.connection.getresponse()
        self.headers = response.headers
        return response.status, json.loads(response.read() or "null")

    def ok(self, target, body=None):
        status, answer = self.ask(target, body)
        assert (status, answer["code"]) == (200, "Ok"), answer
        return answer

    def refusal(self, target, body=None):
        status, answer = self.ask(target, body)
        assert status == 400, answer
        return answer["code"], answer["message"]

    def close(self):
        self.connection.close()
