// Small vertex separators by maximum flow, which finds a road network's natural cuts: rivers,
// ridges and railways.
//
// The vertices are lined up along an axis, and ever more of them at its two ends become sources
// and sinks. Each step gives a more balanced minimum cut, and reuses the flow of the one before.
// An axis is the difference between the hop counts from two outlying vertices, so no coordinates
// are needed.
#pragma once

#include "graph/grouped.hpp"

namespace roadtide {

// The graph must be connected. Gives nothing where no separator is small.
std::vector<Vertex> find_separator(const Grouped<Vertex>& neighbours);

}  // namespace roadtide
