// The graph as lists of neighbours, both ways. Each list ascends, so landmarks and hubs come first,
// and a graph that grew has the same lists as one that was built whole.
#pragma once

#include <algorithm>
#include <array>

#include "base/arrays.hpp"
#include "snapshot/blueprint.hpp"

namespace roadtide::highway {

// Along the arcs, or against them.
enum Way : unsigned { kForward = 0, kBackward = 1 };

inline constexpr Way kWays[] = {kForward, kBackward};

inline Way opposite(Way way) { return way == kForward ? kBackward : kForward; }

using Link = std::uint32_t;  // an arc's place in one way's lists

struct Lists {
  std::span<const Link> first;  // by vertex, and one more
  std::span<const Vertex> to;   // by link

  // The link from v to w, or else where it would be.
  Link find(Vertex v, Vertex w) const {
    return std::lower_bound(to.begin() + first[v], to.begin() + first[v + 1], w) - to.begin();
  }
};

struct Links {
  // Vertices are numbered by their place in the blueprint's order.
  static Arrays build(const Blueprint& blueprint);
  Arrays grow(const Blueprint& blueprint, const Growth& growth) const;

  explicit Links(const Arrays& arrays);

  Link link(Way way, Arc arc) const {
    return lists[way].find(origins[way][arc], origins[opposite(way)][arc]);
  }

  Arc arc(Vertex tail, Vertex head) const { return arcs[lists[kForward].find(tail, head)]; }

  std::array<Lists, 2> lists;
  std::array<std::span<const Vertex>, 2> origins;  // by way and arc: its tail, and its head
  std::span<const Arc> arcs;                       // by forward link
  Vertex vertices;
};

}  // namespace roadtide::highway
