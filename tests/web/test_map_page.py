"""The map page in headless Chromium."""

import math
import os
import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from roadtide import Index, Network, unpublish
from support.browser import FLAGS, NO_BROWSER, count_pixels, find_chromium
from support.processes import wait_until
from support.web import serving

FLOWING, JAMMED, ROUTE, CLOSED = (57, 85, 118), (255, 236, 150), (95, 230, 242), (255, 255, 255)
# The street runs along the middle of the window, so clicks beyond its ends snap onto them.
WEST, EAST = (338, 250), (798, 250)
NO_WEBGL = """
    const real = HTMLCanvasElement.prototype.getContext;
    HTMLCanvasElement.prototype.getContext = function (kind) {
        return kind === "2d" ? real.call(this, kind) : null;
    };
"""

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := find_chromium()):
        in_ci = os.environ.get("CI", "").lower() in ("true", "1")
        (pytest.fail if in_ci else pytest.skip)(NO_BROWSER)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser):
    errors = []
    with browser.new_context(viewport={"width": 800, "height": 500}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        # The policy would stop an outside request before any listener saw it.
        page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        yield page
    assert errors == []


def street(name, blocks=2, unit="ms"):
    """Publish a two-way street from west to east, with a minute and 79 m to each block."""
    nodes = np.arange(blocks + 1)
    network = Network.from_arrays(
        nodes[:-1],
        nodes[1:],
        [60_000] * blocks,
        nodes=nodes,
        lons=-30 + nodes / 1000,
        lats=[45] * len(nodes),
        unit=unit,
        undirected=True,
    )
    index = Index.build(network)
    index.publish(name)
    return index


def visit(page, url):
    page.goto(url)
    expect(page.locator("#trip")).to_be_visible()


def pick_both_ends(page):
    page.mouse.click(*WEST)
    expect(page.locator("#hint")).to_contain_text("destination")
    page.mouse.click(*EAST)


def wait_for_colour(page, colour, pixels=300):
    wait_until(lambda: count_pixels(page, colour) > pixels, f"pixels of {colour}")


def test_two_clicks_give_a_route_that_follows_the_traffic(page, name):
    index = street(name)
    requests = []
    page.on("request", lambda request: requests.append(request))
    with serving(name) as url:
        visit(page, url)
        assert count_pixels(page, ROUTE) == 0
        pick_both_ends(page)
        expect(page.locator("#duration")).to_have_text("2 min 00 s")
        expect(page.locator("#length")).to_have_text("157 m")
        wait_for_colour(page, ROUTE, 1000)  # more than the two markers

        index.apply([0], [1], [90_000])
        expect(page.locator("#duration")).to_have_text("2 min 30 s")
        expect(page.locator("#window")).to_have_text("1")

        index.apply([1], [2], [math.inf])
        expect(page.locator("#hint")).to_contain_text("No route")
        index.apply([1], [2], [10_000])
        expect(page.locator("#duration")).to_have_text("1 min 40 s")

        page.keyboard.press("Escape")
        wait_until(lambda: count_pixels(page, ROUTE) == 0, "the route to go")
    assert {request.method for request in requests} == {"GET"}
    assert all(request.url.startswith(f"{url}/") for request in requests)
    assert sum(request.url.endswith("/map/roads") for request in requests) == 1


@pytest.mark.parametrize("script", ["", NO_WEBGL], ids=["webgl", "2d"])
def test_each_direction_is_drawn_in_the_colour_of_its_traffic(page, name, script):
    index = street(name)
    page.add_init_script(script)
    with serving(name) as url:
        visit(page, url)
        wait_for_colour(page, FLOWING)
        is_webgl = page.locator("#roads").evaluate("canvas => !canvas.getContext('2d')")
        assert is_webgl == (not script)
        assert count_pixels(page, JAMMED) == count_pixels(page, CLOSED) == 0

        index.apply([0, 1], [1, 2], [240_000] * 2)
        wait_for_colour(page, JAMMED)
        assert count_pixels(page, FLOWING) == pytest.approx(count_pixels(page, JAMMED), rel=0.3)

        index.apply([1], [0], [math.inf])
        wait_for_colour(page, CLOSED)
        expect(page.locator("#closed")).to_have_text("1 closed")


def test_the_view_zooms_and_pans_without_picking_a_point(page, name):
    street(name)
    with serving(name) as url:
        visit(page, url)
        expect(page.locator("#scale")).to_have_text("20 m")
        page.mouse.move(560, 250)
        page.mouse.wheel(0, -250)
        expect(page.locator("#scale")).to_have_text("10 m")
        page.mouse.down()
        page.mouse.move(560, 480)
        page.mouse.up()
        page.keyboard.press("ArrowUp")
        wait_until(lambda: count_pixels(page, FLOWING) < 50, "the street to leave the window")
        expect(page.locator("#hint")).to_contain_text("Pick two points")
        page.keyboard.press("0")
        wait_for_colour(page, FLOWING)


def test_the_page_outlasts_its_snapshots_its_roads_and_its_server(page, name):
    with serving(name) as url:
        page.goto(url)
        expect(page.locator("#notice")).to_contain_text("Waiting for a snapshot")
        street(name, blocks=1)
        expect(page.locator("#trip")).to_be_visible()
        pick_both_ends(page)
        expect(page.locator("#duration")).to_have_text("1 min 00 s")
    expect(page.locator("#state")).to_have_text("Offline")
    unpublish(name)
    street(name, blocks=3).apply([2, 3], [3, 2], [math.inf] * 2)
    with serving(name, url.removeprefix("http://")):
        expect(page.locator("#closed")).to_have_text("2 closed")
        expect(page.locator("#notice")).to_be_hidden()


def test_the_page_says_what_the_network_lacks(page, name):
    street(name, unit=None)
    with serving(name) as url:
        visit(page, url)
        expect(page.locator("#hint")).to_contain_text("no time unit")
        wait_for_colour(page, FLOWING)
        unpublish(name)
        Index.build(Network.from_arrays([1], [2], [3])).publish(name)
        expect(page.locator("#notice")).to_contain_text("no coordinates")


def test_street_names_stay_text_behind_a_path_prefix(page, name, tmp_path):
    (tmp_path / "street.osm").write_text(
        """<osm version="0.6">
        <node id="1" lon="-30" lat="45"/><node id="2" lon="-29.999" lat="45"/>
        <way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/>
        <tag k="name" v="&lt;b&gt;High&lt;/b&gt; Street"/></way></osm>"""
    )
    Index.build(Network.read(tmp_path / "street.osm")).publish(name)

    def proxy(route):
        path = route.request.url.removeprefix(url)
        if path.startswith("/city/"):
            route.continue_(url=url + path.removeprefix("/city"))
        else:
            route.abort()

    with serving(name) as url:
        page.route(re.compile(""), proxy)
        visit(page, f"{url}/city/")
        pick_both_ends(page)
        expect(page.locator("#streets")).to_contain_text("<b>High</b> Street")
        expect(page.locator("#credit")).to_be_visible()
        page.unroute_all(behavior="ignoreErrors")
