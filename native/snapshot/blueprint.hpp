// What an engine's fixed structure is made from. Weights play no part.
#pragma once

#include <string>

#include "graph/topology.hpp"

namespace roadtide {

struct Blueprint {
  Topology graph;
  std::span<const Vertex> order;  // the graph's vertices, as the engine's Python side ranks them
  std::span<const double> lons, lats;  // by vertex, NaN where unknown; empty without coordinates
  std::string search;                  // for an engine that has several
  unsigned landmarks;                  // for an engine that has them
  std::size_t most_bytes;
};

// How a blueprint's graph came from an older engine's. Nothing was removed.
struct Growth {
  std::span<const Vertex> numbers;  // by vertex: the older engine's number for it, or kNone
  Arc first, count;                 // the added arcs; older arcs from `first` on have moved up

  Arc moved(Arc older) const { return older < first ? older : older + count; }
};

}  // namespace roadtide
