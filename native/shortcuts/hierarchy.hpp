// The elimination tree of an order, and the shortcut graph that eliminating in that order gives.
// Weights play no part in either.
//
// The two ends of a shortcut are ancestor and descendant, and a vertex's upward neighbours are
// all joined to each other. The *fringe* is every subtree, short of a whole tree, in which no
// vertex has more than two upward shortcuts; the rest is the *core*. The core is numbered first
// and the fringe after it, each depth-first, so an ancestor has a smaller number.
#pragma once

#include <algorithm>
#include <array>

#include "base/arrays.hpp"
#include "graph/topology.hpp"

namespace roadtide {

using Shortcut = std::uint32_t;

// By Direction. The weight of a shortcut is the least over paths that pass only deeper vertices.
struct alignas(8) WeightPair : std::array<Weight, 2> {};

struct Lower {
  Vertex vertex;
  Shortcut shortcut;
};

// An arc, filed under its deeper end.
struct ArcEntry {
  Arc arc;
  std::uint32_t lane;  // 2 * (its shortcut's place among the upward ones) + its Direction
};

// The order does not suit the graph, or no order does.
struct TooDense : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The graph may well have small separators, but is too large for this engine.
struct TooLarge : std::runtime_error {
  TooLarge(const std::string& sign, const std::string& smaller_engine)
      : std::runtime_error(sign + ": the engine '" + smaller_engine +
                           "' needs far less (--engine " + smaller_engine + ")") {}
};

struct Hierarchy {
  // `order` lists the graph's vertices, first eliminated first. The array "numbers" gives each
  // one's number in the hierarchy.
  static Arrays build(const Topology& graph, std::span<const Vertex> order, std::size_t most_bytes);

  explicit Hierarchy(const Arrays& arrays);

  Vertex vertices() const { return depth.size(); }
  std::uint32_t up_degree(Vertex v) const { return up_first[v + 1] - up_first[v]; }
  std::span<const Vertex> uppers(Vertex v) const {
    return up_head.subspan(up_first[v], up_degree(v));
  }
  Vertex parent(Vertex v) const { return up_degree(v) ? up_head[up_first[v + 1] - 1] : kNone; }

  std::span<const Lower> lowers(Vertex v) const {
    return down.subspan(down_first[v], down_first[v + 1] - down_first[v]);
  }

  std::span<const ArcEntry> arcs(Vertex v) const {
    return arc_entries.subspan(arc_first[v], arc_first[v + 1] - arc_first[v]);
  }

  // The shortcut must exist.
  Shortcut between(Vertex deeper, Vertex upper) const {
    const auto heads = uppers(deeper);
    return up_first[deeper] + (std::ranges::lower_bound(heads, upper) - heads.begin());
  }

  Vertex core;
  std::uint32_t height;  // the greatest depth, plus one
  std::span<const Depth> depth;
  std::span<const Shortcut> up_first;
  std::span<const Vertex> up_head;  // ascending for each vertex, so its parent is last
  std::span<const Depth> up_depth;  // depth[up_head]
  std::span<const std::uint32_t> down_first;
  std::span<const Lower> down;  // ascending for each vertex
  std::span<const std::uint32_t> arc_first;
  std::span<const ArcEntry> arc_entries;
};

}  // namespace roadtide
