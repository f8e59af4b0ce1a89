"""Networks that the tree does not suit, or that do not fit, and the engine that is suggested."""

import numpy as np
import pytest

import roadtide
from roadtide import _engines
from roadtide.network._scale_free import generate_scale_free
from support.graphs import Truth, grid_edges, grid_network


@pytest.mark.parametrize("engine", ["stl", "ch"])
def test_a_large_scale_free_network_is_refused_before_it_is_ordered(engine, monkeypatch):
    monkeypatch.delattr("pymetis.nested_dissection")
    with pytest.raises(roadtide.Error, match=r"no small separators.*--engine highway"):
        roadtide.Index.build(generate_scale_free(40_000), engine)


def test_a_smaller_one_is_refused_before_its_shortcuts_are_made():
    with pytest.raises(roadtide.Error, match=r"no small separators.*triangles.*--engine highway"):
        roadtide.Index.build(generate_scale_free(15_000), "ch")


def test_a_scale_free_network_that_builds_quickly_is_accepted():
    network = generate_scale_free(1500)
    Truth(network).check(roadtide.Index.build(network, "ch"), np.random.default_rng(0), sources=3)


def test_a_grid_whose_hubs_hide_its_separators_is_accepted():
    cells = np.arange(180 * 180)
    edges = np.r_[grid_edges(180, 180), np.column_stack([cells, -1 - cells % 3])]
    network = roadtide.Network.from_arrays(*edges.T, np.ones(len(edges)), undirected=True)
    index = roadtide.Index.build(network, "ch")
    Truth(network).check(index, np.random.default_rng(0), sources=1, routes=1)


def test_labels_that_cannot_fit_suggest_ch_which_does(monkeypatch):
    monkeypatch.setattr("roadtide.index._store.available_memory", lambda: 2_000_000)
    network = grid_network(80)
    with pytest.raises(roadtide.Error, match="--engine ch"):
        roadtide.Index.build(network)
    assert roadtide.Index.build(network, "ch").distance(0, 80 * 80 - 1) == 158


@pytest.mark.parametrize("engine", ["stl", "ch"])
def test_shortcuts_that_cannot_fit_suggest_search(engine, monkeypatch):
    monkeypatch.setattr("roadtide.index._layout.available_memory", lambda: 1_000_000)
    with pytest.raises(roadtide.Error, match=r"need \d+ MB .* only 1 MB .*--engine search"):
        roadtide.Index.build(grid_network(80), engine)


def test_a_refusal_while_the_triangles_are_listed_reaches_the_user(monkeypatch):
    def refuse(_):  # the real one comes after 34 GB
        raise _engines.TooLarge("too many triangles")

    monkeypatch.setattr(_engines, "Writer", refuse)
    with pytest.raises(roadtide.Error, match="too many triangles"):
        roadtide.Index.build(grid_network(3), "ch")
