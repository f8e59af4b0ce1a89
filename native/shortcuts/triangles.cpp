#include "shortcuts/triangles.hpp"

namespace roadtide {

Triangles::Triangles(const Hierarchy& tree)
    : tree_(tree), first_group_(tree.vertices()), fan_first_{0} {
  std::vector<Depth> place_at_depth(tree.height);
  std::vector<std::vector<Fan>> groups(tree.height / kGroupShortcuts + 1);
  fans_.reserve(2 * tree.up_head.size());
  for (Vertex v = 0; v < tree.vertices(); ++v) {
    const std::uint32_t degree = tree.up_degree(v);
    for (std::uint32_t i = 0; i < degree; ++i)
      place_at_depth[tree.up_depth[tree.up_first[v] + i]] = i;
    for (const Lower lower : tree.lowers(v)) {
      // The lower vertex's shortcuts before the one to v lead to upward neighbours of v.
      std::uint32_t open = kNone;
      for (Shortcut s = tree.up_first[lower.vertex]; s < lower.shortcut; ++s) {
        const std::uint32_t place = place_at_depth[tree.up_depth[s]];
        if (open != place / kGroupShortcuts) {
          open = place / kGroupShortcuts;
          groups[open].push_back({s, static_cast<Depth>(lower.shortcut - s), 0});
        }
        groups[open].back().places |= 1 << place % kGroupShortcuts;
      }
    }
    first_group_[v] = fan_first_.size() - 1;
    for (std::uint32_t g = 0; g * kGroupShortcuts < degree; ++g) {
      fans_.insert(fans_.end(), groups[g].begin(), groups[g].end());
      if (fans_.size() >= kNone) throw TooLarge("the triangles would take over 34 GB", "search");
      fan_first_.push_back(fans_.size());
      groups[g].clear();
    }
  }
}

}  // namespace roadtide
