#include "stl/fringe.hpp"

#include <ranges>

#include "base/threads.hpp"

namespace roadtide {
namespace {

void compute(const Labelling& labels, const WeightPair* weights, AnchorDistances* distances,
             Vertex v) {
  const Hierarchy& tree = labels.tree;
  constexpr std::array<Weight, 2> kFirst{0, kUnreachable}, kSecond{kUnreachable, 0};
  if (v < tree.core) {
    distances[v] = {{kFirst, kFirst}};
    return;
  }
  AnchorDistances best{{{{kUnreachable, kUnreachable}, {kUnreachable, kUnreachable}}}};
  for (Shortcut s = tree.up_first[v]; s < tree.up_first[v + 1]; ++s) {
    const Vertex u = tree.up_head[s];
    for (const unsigned way : {kUp, kDown}) {
      const auto& above =
          u >= tree.core ? distances[u][way] : (u == labels.anchors[v].first ? kFirst : kSecond);
      for (const unsigned k : {0, 1})
        best[way][k] = std::min(best[way][k], weights[s][way] + above[k]);
    }
  }
  distances[v] = best;
}

}  // namespace

void compute_anchor_distances(const Labelling& labels, Draft& draft) {
  const Hierarchy& tree = labels.tree;
  const WeightPair* weights = draft.edit(labels.shortcuts).data;
  AnchorDistances* distances = draft.rewrite(labels.anchor_distances);
  const auto next_cut = [&](std::size_t v) {
    while (v >= tree.core && v < tree.vertices() && tree.parent(v) >= tree.core) ++v;
    return v;
  };
  parallel_ranges(tree.vertices(), 16384, [&](std::size_t begin, std::size_t end) {
    end = next_cut(end);
    for (std::size_t v = next_cut(begin); v < end; ++v) compute(labels, weights, distances, v);
  });
}

void update_anchor_distances(const Labelling& labels, Draft& draft,
                             std::span<const ShortcutChange> changes) {
  const Hierarchy& tree = labels.tree;
  const WeightPair* weights = draft.edit(labels.shortcuts).data;
  const Editor<AnchorDistances> distances = draft.edit(labels.anchor_distances);
  Vertex next = tree.core;
  for (const ShortcutChange& change : changes | std::views::reverse) {
    const Vertex root = change.vertex;
    if (root < next) continue;
    next = root;
    do {
      compute(labels, weights, distances.data, next++);
    } while (next < tree.vertices() && tree.parent(next) >= root);
    distances.touch(root, next - root);
  }
}

}  // namespace roadtide
