// The graph that Label Search and Pareto Search run on: the core, in which each subtree of the
// fringe is replaced by a link between its two anchors.
#pragma once

#include <array>

#include "shortcuts/customizer.hpp"

namespace roadtide {

struct Link {
  Vertex other;
  Weight outward, inward;
};

struct LinkChange {
  Vertex tail, head;
  Weight before, after;
};

// Oriented so that labels spread outward: as driven for kDown, and reversed for kUp.
class OrientedCore {
 public:
  std::span<const Link> links(Vertex v) const { return links_[v]; }
  void set(const LinkChange& change);

 private:
  friend class CoreGraph;
  const Link& link(Vertex from, Vertex to) const;

  Grouped<Link> links_;  // ascending by the other end
};

struct CoreWindow {
  std::vector<LinkChange> increases, decreases;
};

class CoreGraph {
 public:
  CoreGraph(const Hierarchy& tree, const Weight* arcs, const WeightPair* shortcuts);

  // By Direction: the links of these core vertices whose weights are no longer the stored ones.
  std::array<CoreWindow, 2> changes(std::span<const Vertex> deeper_ends, const Weight* arcs,
                                    const WeightPair* shortcuts) const;

  std::array<OrientedCore, 2> oriented;  // by Direction

 private:
  template <class Visit>
  void for_each_upward_link(Vertex v, const Weight* arcs, const WeightPair* shortcuts,
                            Visit visit) const;

  const Hierarchy& tree_;
};

}  // namespace roadtide
