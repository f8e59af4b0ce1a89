// The distances between fringe vertices and their anchors. Like a row, a vertex's are the least,
// over its upward shortcuts, of the shortcut's weight plus those of the vertex above.
#pragma once

#include "shortcuts/customizer.hpp"
#include "stl/labelling.hpp"

namespace roadtide {

void compute_anchor_distances(const Labelling& labels, Draft& draft);

// `changes` are in descending order of vertex.
void update_anchor_distances(const Labelling& labels, Draft& draft,
                             std::span<const ShortcutChange> changes);

}  // namespace roadtide
