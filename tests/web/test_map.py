"""What the server gives the map page."""

import gzip
import json
import math
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import numpy as np
import pytest

from roadtide import Index, Network, unpublish
from roadtide.web._map_roads import Roads
from support.web import serving


def network(weights=(100, 100, 100, 100), east=1.0):
    """A two-way road from 1 to 2, a one-way road on to 3, and one to 4, which has no place."""
    known = {"nodes": [1, 2, 3], "lons": [0, east, east], "lats": [0, 0, -1]}
    return Network.from_arrays([1, 2, 2, 3], [2, 1, 3, 4], weights, **known)


def get(url, **headers):
    with urlopen(Request(url, headers=headers)) as response:
        return response.read(), response.headers


def test_roads_are_packed_with_fast_ones_last_and_unplaced_ones_left_out():
    _, packed = Roads.pack(network([100, 100, 10, 100]))
    ends = np.frombuffer(packed[:48], "<i4").reshape(3, 4) / 2**31 * 360
    assert ends.round(3).tolist() == [[0, 0, 1, 0], [1, 0, 0, 0], [1, 0, 1, 1]]
    assert list(packed[48:]) == [4, 4, 3]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("built", "current", "level"),
    [
        (100, 100, 0),
        (100, 0, 0),
        (100, 200, 16),
        (100, 10**9, 32),
        (0, 0, 0),
        (0, 500, 32),
        (100, math.inf, 255),
        (math.inf, math.inf, 255),
        (math.inf, 100, 0),
    ],
)
def test_a_level_is_the_logarithm_of_the_slowdown(built, current, level):
    roads, _ = Roads.pack(network([built] * 4))
    assert list(roads.levels(np.full(4, float(current)))) == [level] * 3


def test_workers_agree_on_the_roads_and_notice_new_ones_under_an_old_version_number(name):
    Index.build(network()).publish(name)
    with serving(name) as one, serving(name) as other:
        packed, roads = get(f"{one}/map/roads")
        assert gzip.decompress(get(f"{one}/map/roads", **{"Accept-Encoding": "gzip"})[0]) == packed
        assert get(f"{other}/map/traffic")[1]["Roadtide-Roads"] == roads["Roadtide-Roads"]
        version = json.loads(get(f"{other}/map/status")[0])["version"]
        unpublish(name)
        Index.build(network(east=2.0)).publish(name)
        assert json.loads(get(f"{other}/map/status")[0])["version"] == version
        assert get(f"{other}/map/traffic")[1]["Roadtide-Roads"] != roads["Roadtide-Roads"]


def test_the_page_is_served_under_a_strict_policy_before_any_snapshot(name):
    with serving(name) as url:
        assert "default-src 'none'" in get(url)[1]["Content-Security-Policy"]
        with pytest.raises(HTTPError, match="503") as refusal:
            get(f"{url}/map/traffic")
        assert name in json.load(refusal.value)["message"]
