#pragma once

#include <span>

#include "graph/grouped.hpp"

namespace roadtide {

// A directed graph without weights, parallel arcs or self-loops.
struct Topology {
  Vertex vertices;
  std::span<const Vertex> tails, heads;  // by arc
};

// Each vertex's neighbours in either direction, once each and ascending.
Grouped<Vertex> neighbours(const Topology& graph);

}  // namespace roadtide
