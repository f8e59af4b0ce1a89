// Nested dissection of the large pieces of a graph, whose separators make most of the tree's depth.
#pragma once

#include "graph/grouped.hpp"

namespace roadtide {

// Part of a graph.
struct Piece {
  std::vector<Vertex> vertices;
  Grouped<Vertex> neighbours;  // by, and as, places in `vertices`
};

struct Dissected {
  Piece rest;                      // the small pieces, as one graph
  std::vector<Vertex> separators;  // in order of elimination, which comes after the rest's
};

// Throws TooDense where ordering the rest would take long, and be of no use.
Dissected dissect(const Piece& whole);

}  // namespace roadtide
