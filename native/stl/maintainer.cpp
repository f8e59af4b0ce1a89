#include "stl/maintainer.hpp"

#include "stl/fringe.hpp"

namespace roadtide {

StlMaintainer::StlMaintainer(const Labelling& labels, Region<Weight> arcs)
    : labels_(labels), customizer_(labels.tree, arcs, labels.shortcuts), sweep_(labels) {}

void StlMaintainer::compute(Draft& draft) {
  customizer_.compute(draft);
  compute_anchor_distances(labels_, draft);
  sweep_.compute(draft);
}

std::string_view StlMaintainer::update(Draft& draft, const Window& window, std::string_view) {
  if (customizer_.update(draft, window)) {
    update_anchor_distances(labels_, draft, customizer_.changes());
    sweep_.update(draft, customizer_.changes());
  } else {
    compute_anchor_distances(labels_, draft);
    sweep_.compute(draft);
  }
  return "sweep";
}

}  // namespace roadtide
