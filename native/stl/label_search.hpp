// Label Search: one Dijkstra for each depth, for the whole batch, that never enters a vertex at or
// above that depth. After an increase, an entry can only be wrong if a path of tight links leads
// to it from a changed link that was tight.
#pragma once

#include "stl/search_space.hpp"

namespace roadtide {

void label_search(SearchSpace& space, const CoreWindow& window);

}  // namespace roadtide
