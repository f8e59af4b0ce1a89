// Evidence that no order suits a graph. Contracting connected regions never raises the treewidth,
// so if each of some regions borders d of the others, every order gives a vertex d upward
// shortcuts.
#pragma once

#include "graph/grouped.hpp"

namespace roadtide {

// Such a d, in about linear time. The graph must be connected.
std::uint32_t minor_degree(const Grouped<Vertex>& neighbours);

}  // namespace roadtide
