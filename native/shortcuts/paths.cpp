#include "shortcuts/paths.hpp"

#include <cmath>
#include <ranges>
#include <utility>

#include "base/weights.hpp"

namespace roadtide {
namespace {

// Distances between one vertex and its ancestors, by depth.
class Climb {
 public:
  void start(const Hierarchy& tree, Vertex from) {
    best.assign(tree.depth[from] + 1, kUnreachable);
    best.back() = 0;
    visited_.clear();
  }

  void relax(const Hierarchy& tree, const WeightPair* weights, Vertex v, Direction way,
             Weight bound) {
    const Weight here = best[tree.depth[v]];
    if (here >= bound) return;
    visited_.push_back(v);
    Weight* by_depth = best.data();
    for (Shortcut s = tree.up_first[v], end = tree.up_first[v + 1]; s < end; ++s) {
      Weight& there = by_depth[tree.up_depth[s]];
      there = std::min(there, here + weights[s][way]);
    }
  }

  // Appends the hops from `top` down to the start.
  void trace(const Hierarchy& tree, const WeightPair* weights, Vertex top, Direction way,
             std::vector<Hop>& hops) const {
    for (auto v = visited_.rbegin(); v != visited_.rend(); ++v) {
      if (*v <= top) continue;
      const Shortcut s = tree.between(*v, top);
      if (s < tree.up_first[*v + 1] && tree.up_head[s] == top &&
          best[tree.depth[*v]] + weights[s][way] == best[tree.depth[top]]) {
        hops.push_back({*v, s, way});
        top = *v;
      }
    }
  }

  std::vector<Weight> best;

 private:
  std::vector<Vertex> visited_;
};

// The end of those that are numbered up to `vertex`. It has no branch to mispredict.
const Lower* up_to(const Lower* begin, const Lower* end, Vertex vertex) {
  for (std::size_t count = end - begin; count > 1; count -= count / 2) {
    begin += begin[count / 2].vertex <= vertex ? count / 2 : 0;
  }
  return begin + (begin->vertex <= vertex);
}

// Finds the two hops that a shortcut's weight comes from. Of several, it takes those through the
// vertex that was eliminated first: with zero weights, others could pass a vertex many times.
bool split(const Hierarchy& tree, const WeightPair* weights, Hop hop, Hop& first, Hop& second) {
  const auto near = tree.lowers(hop.deeper), far = tree.lowers(tree.up_head[hop.shortcut]);
  const Weight total = weights[hop.shortcut][hop.way];
  const Lower* match = far.data() + far.size();
  for (auto lower = near.rbegin(); lower != near.rend() && match != far.data(); ++lower) {
    if (match[-1].vertex > lower->vertex) match = up_to(far.data(), match, lower->vertex);
    if (match == far.data() || match[-1].vertex != lower->vertex) continue;
    --match;
    const auto [in, out] = hop.way == kUp ? std::pair(lower->shortcut, match->shortcut)
                                          : std::pair(match->shortcut, lower->shortcut);
    if (weights[in][kDown] + weights[out][kUp] != total) continue;
    first = {lower->vertex, in, kDown};
    second = {lower->vertex, out, kUp};
    return true;
  }
  return false;
}

// Inlined, or the compiler takes them for calls without effect and drops them.
[[gnu::always_inline]] inline void prefetch_lists(const Hierarchy& tree, Hop hop) {
  __builtin_prefetch(tree.arcs(hop.deeper).data());
  for (const Vertex v : {hop.deeper, tree.up_head[hop.shortcut]}) {
    __builtin_prefetch(tree.down.data() + std::max(tree.down_first[v + 1], 1u) - 1);
  }
}

[[gnu::always_inline]] inline void prefetch_starts(const Hierarchy& tree, Hop hop) {
  __builtin_prefetch(&tree.arc_first[hop.deeper]);
  __builtin_prefetch(&tree.up_first[hop.deeper]);
  __builtin_prefetch(&tree.down_first[hop.deeper]);
  __builtin_prefetch(&tree.up_head[hop.shortcut]);
}

[[gnu::always_inline]] inline void prefetch_weights(const Hierarchy& tree, const Weight* arcs,
                                                    const WeightPair* weights, Hop hop) {
  constexpr std::size_t kLikeliest = 2;
  for (const ArcEntry entry : tree.arcs(hop.deeper)) __builtin_prefetch(arcs + entry.arc);
  const auto lowers = tree.lowers(hop.deeper);
  for (const Lower lower : lowers.last(std::min(lowers.size(), kLikeliest))) {
    __builtin_prefetch(weights + lower.shortcut);
  }
}

Arc direct_arc(const Hierarchy& tree, const Weight* arcs, const WeightPair* weights, Hop hop) {
  const std::uint32_t lane = 2 * (hop.shortcut - tree.up_first[hop.deeper]) + hop.way;
  for (const ArcEntry entry : tree.arcs(hop.deeper)) {
    if (entry.lane == lane && arcs[entry.arc] == weights[hop.shortcut][hop.way]) return entry.arc;
  }
  return kNone;
}

// Each hop is a path without repeats, which bounds the work on a state that is overwritten.
std::size_t most_arcs(const Hierarchy& tree, std::span<const Hop> hops) {
  return std::min<std::size_t>(hops.size() * tree.vertices(), kNone / 2);
}

}  // namespace

Weight search_tree(const Hierarchy& tree, const WeightPair* weights, Vertex source, Vertex target,
                   Vertex floor, std::vector<Hop>* hops) {
  thread_local std::array<Climb, 2> climbs;
  auto& [forward, backward] = climbs;
  forward.start(tree, source);
  backward.start(tree, target);
  Weight best = kUnreachable;
  Vertex top = kNone;
  for (Vertex s = source, t = target; std::min(s, t) >= floor && std::max(s, t) != kNone;) {
    const Vertex v = std::max(s, t);
    if (s == t && add(forward.best[tree.depth[v]], backward.best[tree.depth[v]]) < best) {
      best = forward.best[tree.depth[v]] + backward.best[tree.depth[v]];
      top = v;
    }
    if (s == v) {
      forward.relax(tree, weights, v, kUp, best);
      s = tree.parent(v);
    }
    if (t == v) {
      backward.relax(tree, weights, v, kDown, best);
      t = tree.parent(v);
    }
  }
  if (hops && top != kNone) {
    const std::size_t begin = hops->size();
    forward.trace(tree, weights, top, kUp, *hops);
    std::reverse(hops->begin() + begin, hops->end());
    backward.trace(tree, weights, top, kDown, *hops);
  }
  return best;
}

// All hops are split one level at a time, so that their cache misses overlap.
void unpack(Shortcuts graph, std::span<const Hop> hops, std::vector<Step>& steps) {
  const auto [tree, arcs, weights] = graph;
  constexpr std::size_t kUsualArcs = 1024;
  struct Part {
    Hop hop;
    std::uint32_t next;  // along the path
    Arc arc;
  };
  if (hops.empty()) return;
  std::vector<Part> parts;
  std::vector<std::uint32_t> open, deeper;
  parts.reserve(kUsualArcs), open.reserve(kUsualArcs), deeper.reserve(kUsualArcs);
  for (std::uint32_t i = 0; i < hops.size(); ++i) {
    parts.push_back({hops[i], i + 1 < hops.size() ? i + 1 : kNone, kNone});
    open.push_back(i);
  }
  const std::size_t most_parts = most_arcs(tree, hops);
  for (; !open.empty(); open.swap(deeper)) {
    for (const std::uint32_t i : open) prefetch_lists(tree, parts[i].hop);
    for (const std::uint32_t i : open) prefetch_weights(tree, arcs, weights, parts[i].hop);
    deeper.clear();
    for (const std::uint32_t i : open) {
      const Hop hop = parts[i].hop;
      if ((parts[i].arc = direct_arc(tree, arcs, weights, hop)) != kNone) continue;
      Hop second;
      if (parts.size() == most_parts || !split(tree, weights, hop, parts[i].hop, second)) return;
      const std::uint32_t added = parts.size();
      parts.push_back({second, std::exchange(parts[i].next, added), kNone});
      deeper.push_back(i), deeper.push_back(added);
      prefetch_starts(tree, second);
    }
  }
  steps.reserve(steps.size() + parts.size());
  for (std::uint32_t i = 0; i != kNone; i = parts[i].next) {
    const Hop hop = parts[i].hop;
    steps.push_back({parts[i].arc, hop.way == kUp ? tree.up_head[hop.shortcut] : hop.deeper});
  }
}

void PathLengths::forget() {
  if (++epoch_ == 0) *this = {};
}

double PathLengths::of(Shortcuts graph, std::span<const Hop> hops, std::span<const float> lengths) {
  constexpr std::uint32_t kWorthKnowing = 4;  // arcs
  const auto [tree, arcs, weights] = graph;
  parts_.clear();
  for (const Hop hop : hops) parts_.push_back({hop, kNone});
  for (std::size_t begin = 0, end; begin < (end = parts_.size()); begin = end) {
    const std::span level(parts_.data() + begin, end - begin);
    for (Part& part : level) {
      const Known known = slot(part.hop);
      if (known.hop == key(part.hop) && known.epoch == epoch_) {
        part.length = known.length;
        part.arcs = kWorthKnowing;
      } else {
        prefetch_lists(tree, part.hop);
      }
    }
    for (const Part& part : level) {
      if (!part.arcs) prefetch_weights(tree, arcs, weights, part.hop);
    }
    for (std::uint32_t i = begin; i < end; ++i) {
      const Hop hop = parts_[i].hop;
      if (parts_[i].arcs) continue;
      if (const Arc arc = direct_arc(tree, arcs, weights, hop); arc != kNone) {
        parts_[i].arcs = 1;
        if (arc < lengths.size()) __builtin_prefetch(&lengths[parts_[i].arc = arc]);
        continue;
      }
      Hop halves[2];
      if (parts_.size() >= 2 * most_arcs(tree, hops) ||
          !split(tree, weights, hop, halves[0], halves[1])) {
        return NAN;
      }
      for (const Hop half : halves) {
        parts_.push_back({half, i});
        __builtin_prefetch(&slot(half));
        prefetch_starts(tree, half);
      }
    }
  }
  double total = 0;
  for (Part& part : parts_ | std::views::reverse) {
    if (part.arc != kNone && lengths[part.arc] > 0) {
      part.length = arcs[part.arc] ? lengths[part.arc] : NAN;
    }
    if (part.arcs >= kWorthKnowing) slot(part.hop) = {key(part.hop), epoch_, part.length};
    (part.whole == kNone ? total : parts_[part.whole].length) += part.length;
    if (part.whole != kNone) parts_[part.whole].arcs += part.arcs;
  }
  return total;
}

}  // namespace roadtide
