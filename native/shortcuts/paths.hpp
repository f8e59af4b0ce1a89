// Shortest paths in the shortcut graph: they climb the tree to some vertex, and then descend.
#pragma once

#include "shortcuts/hierarchy.hpp"
#include "snapshot/engine.hpp"

namespace roadtide {

// A shortcut, taken in one direction.
struct Hop {
  Vertex deeper;
  Shortcut shortcut;
  Direction way;
};

// The least weight of a path on which no vertex is numbered below `floor`. Unless `hops` is null,
// the path is appended to it.
Weight search_tree(const Hierarchy& tree, const WeightPair* weights, Vertex source, Vertex target,
                   Vertex floor, std::vector<Hop>* hops);

// Appends the arcs that the hops stand for. Appends none if the weights do not fit together.
void unpack(const Hierarchy& tree, const Weight* arcs, const WeightPair* weights,
            std::span<const Hop> hops, std::vector<Step>& steps);

}  // namespace roadtide
