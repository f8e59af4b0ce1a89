// The yardstick for the packed-memory graph: the same search on a static forward star.
#pragma once

#include "graph/packed_graph.hpp"

namespace roadtide {

struct StarTimes {
  double packed, fixed;  // seconds of this thread's CPU time
};

// Runs Dijkstra's algorithm for each pair of nodes on the graph, and on a copy of it without holes.
// `weights` are by arc. Throws if the two ever differ.
StarTimes race_forward_star(const PackedView& graph, std::span<const Weight> weights,
                            std::span<const Vertex> sources, std::span<const Vertex> targets);

}  // namespace roadtide
