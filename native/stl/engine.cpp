#include "stl/engine.hpp"

#include "base/weights.hpp"
#include "shortcuts/paths.hpp"
#include "stl/maintainer.hpp"

namespace roadtide {
namespace {

// A query, with all looked up but the rows themselves.
struct Meeting {
  Label from, to;
  std::uint32_t length;
  bool same_anchor;
};

Meeting plan_meeting(const Labelling& labels, const std::byte* state, Vertex source,
                     Vertex target) {
  const Vertex a = labels.anchors[source].first, b = labels.anchors[target].first;
  return {labels.label(state, source, kUp), labels.label(state, target, kDown),
          labels.common_ancestors(a, b), a == b};
}

// Inlined, or the compiler takes it for a call without effect and drops it.
[[gnu::always_inline]] inline void prefetch_rows(const Meeting& meeting) {
  for (std::uint32_t i = 0; i < meeting.length; i += kLineEntries) {
    for (const Label* label : {&meeting.from, &meeting.to}) {
      __builtin_prefetch(label->rows[0] + i, 0, 2);
      __builtin_prefetch(label->rows[1] + i, 0, 2);
    }
  }
}

// Appends the hops from v up to its ancestor at depth `top`, following tight shortcuts.
void climb(const Labelling& labels, const std::byte* state, Vertex v, std::uint32_t top,
           Direction way, std::vector<Hop>& hops) {
  const Hierarchy& tree = labels.tree;
  const WeightPair* weights = labels.shortcuts.in(state);
  const Weight* rows = labels.rows[way].in(state);
  const auto remaining = [&](Vertex u) {
    return u < tree.core ? rows[labels.row(u) + top] : entry(labels.label(state, u, way), top);
  };
  for (Weight left = remaining(v); tree.depth[v] > top;) {
    Shortcut s = tree.up_first[v];
    for (;; ++s) {
      if (s == tree.up_first[v + 1]) return;  // only on a state that is overwritten
      if (tree.up_depth[s] < top || weights[s][way] > left) continue;
      if (weights[s][way] + remaining(tree.up_head[s]) == left) break;
    }
    hops.push_back({v, s, way});
    left -= weights[s][way];
    v = tree.up_head[s];
  }
}

}  // namespace

Weight fringe_distance(const Labelling& labels, const std::byte* state, Vertex source,
                       Vertex target) {
  const Hierarchy& tree = labels.tree;
  if (std::min(source, target) < tree.core) return kUnreachable;
  return search_tree(tree, labels.shortcuts.in(state), source, target, tree.core, nullptr);
}

Arrays StlEngine::build(const Blueprint& blueprint) {
  Arrays arrays = Hierarchy::build(blueprint.graph, blueprint.order, blueprint.most_bytes);
  Labelling::build(arrays);
  return arrays;
}

std::unique_ptr<Maintainer> StlEngine::maintainer() const {
  return std::make_unique<StlMaintainer>(labels_, arc_weights);
}

Weight StlEngine::distance(const std::byte* state, Vertex source, Vertex target) const {
  const Meeting meeting = plan_meeting(labels_, state, source, target);
  const Weight best = kernels().meet(meeting.from, meeting.to, meeting.length);
  if (!meeting.same_anchor) return best;
  return std::min(best, fringe_distance(labels_, state, source, target));
}

// Each query waits on memory three times, so many are kept in flight, at different stages.
void StlEngine::distances(const std::byte* state, std::span<const Vertex> sources,
                          std::span<const Vertex> targets, double* results) const {
  constexpr std::size_t kLag = 8;
  const auto meet = kernels().meet;
  const AnchorDistances* offsets = labels_.anchor_distances.in(state);
  const std::size_t count = sources.size();
  Meeting in_flight[kLag];
  for (std::size_t step = 0; step < count + 3 * kLag; ++step) {
    if (step < count) {
      for (const Vertex v : {sources[step], targets[step]}) {
        __builtin_prefetch(&labels_.anchors[v]);
        __builtin_prefetch(offsets + v);
      }
    }
    if (const std::size_t i = step - kLag; i < count) {
      labels_.common_ancestors.prefetch(labels_.anchors[sources[i]].first);
      labels_.common_ancestors.prefetch(labels_.anchors[targets[i]].first);
    }
    Meeting& meeting = in_flight[step % kLag];
    if (const std::size_t i = step - 3 * kLag; i < count) {
      Weight best = meet(meeting.from, meeting.to, meeting.length);
      if (meeting.same_anchor) {
        best = std::min(best, fringe_distance(labels_, state, sources[i], targets[i]));
      }
      results[i] = to_number(best);
    }
    if (const std::size_t i = step - 2 * kLag; i < count) {
      meeting = plan_meeting(labels_, state, sources[i], targets[i]);
      prefetch_rows(meeting);
    }
  }
}

Weight StlEngine::find_hops(const std::byte* state, Vertex source, Vertex target,
                            std::vector<Hop>& hops) const {
  const Hierarchy& tree = labels_.tree;
  const WeightPair* weights = labels_.shortcuts.in(state);
  const Meeting meeting = plan_meeting(labels_, state, source, target);
  Weight best = kUnreachable;
  if (meeting.same_anchor) best = search_tree(tree, weights, source, target, tree.core, &hops);
  std::uint32_t top = kNone;
  for (std::uint32_t i = meeting.length; i-- > 0;) {
    const Weight through = entry(meeting.from, i) + entry(meeting.to, i);
    if (through < best) std::tie(best, top) = std::pair(through, i);
  }
  if (top != kNone) {
    hops.clear();
    climb(labels_, state, source, top, kUp, hops);
    const std::size_t ascent = hops.size();
    climb(labels_, state, target, top, kDown, hops);
    std::reverse(hops.begin() + ascent, hops.end());
  }
  return best;
}

}  // namespace roadtide
