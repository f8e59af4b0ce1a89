// The start of an elimination order: dead-end trees, chains, and whatever else can be eliminated
// with at most two neighbours left. Each round takes vertices that are not adjacent, so that a
// chain or tree of k vertices gets a height near log k.
#pragma once

#include "graph/topology.hpp"
#include "shortcuts/dissect.hpp"

namespace roadtide {

struct Peeled {
  std::vector<Vertex> order;  // of elimination
  Piece rest;
};

Peeled peel(const Topology& graph);

}  // namespace roadtide
