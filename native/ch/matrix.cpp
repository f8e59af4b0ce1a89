// Many to many. One climb from each end gives it a label, and the labels meet in tiles as stored
// ones would. Where one side is far shorter, each of its vertices instead climbs once and then
// descends over all the other side's ancestors, which shares the work between those.
#include "base/bitset.hpp"
#include "ch/engine.hpp"
#include "shortcuts/tiles.hpp"

namespace roadtide {
namespace {

constexpr std::size_t kMostForPairs = 16;

struct ClimbedLabels {
  const Hierarchy& tree() const { return runs.tree; }

  Vertex anchor(Vertex v) const {
    while (v >= tree().core) v = tree().parent(v);
    return v;
  }

  std::uint32_t common_ancestors(Vertex a, Vertex b) const {
    const Vertex deepest = runs.common_ancestor(a, b);
    return deepest == kNone ? 0 : tree().depth[deepest] + 1;
  }

  void copy(Vertex v, Direction way, std::uint32_t length, Weight* to) const {
    const WeightPair* found = climb(runs, weights, v);
    for (std::uint32_t i = 0; i < length; ++i) to[i] = found[i][way];
  }

  Weight fringe_distance(Vertex source, Vertex target) const {
    if (std::min(source, target) < tree().core) return kUnreachable;
    return search_tree(tree(), weights, source, target, tree().core, nullptr);
  }

  const Runs& runs;
  const WeightPair* weights;
};

// Ascending, so each comes after its own ancestors.
std::vector<Vertex> ancestors_of(const Hierarchy& tree, std::span<const Vertex> vertices) {
  Bitset marked(tree.vertices());
  for (Vertex v : vertices) {
    for (; v != kNone && !marked.contains(v); v = tree.parent(v)) marked.insert(v);
  }
  std::vector<Vertex> listed;
  for (Vertex v = 0; (v = marked.take_least(v)) != kNone;) listed.push_back(v);
  return listed;
}

// By vertex, the distances from `start` (kUp) or to it (kDown). Only those of `wanted` are set.
const Weight* descend(const Runs& runs, const WeightPair* weights, Vertex start, Direction way,
                      std::span<const Vertex> wanted) {
  const Hierarchy& tree = runs.tree;
  thread_local std::vector<Weight> scratch;
  scratch.resize(std::max<std::size_t>(scratch.size(), tree.vertices()));
  Weight* const found = scratch.data();
  for (const Vertex v : wanted) found[v] = kUnreachable;
  const WeightPair* climbed = climb(runs, weights, start);
  for (Vertex v = start; v != kNone; v = tree.parent(v)) found[v] = climbed[tree.depth[v]][way];
  for (const Vertex v : wanted) {
    Weight best = found[v];
    for (Shortcut s = tree.up_first[v]; s < tree.up_first[v + 1]; ++s) {
      best = std::min(best, found[tree.up_head[s]] + weights[s][1 - way]);
    }
    found[v] = best;
  }
  return found;
}

// Counted in shortcuts of a descent. A climb costs about height^2 / 32 of them, and the ancestors
// of many vertices have at most all of them, or about a quarter of what their climbs would cost.
bool descents_are_cheaper(const Hierarchy& tree, std::size_t few, std::size_t many) {
  const double climbs = many * (tree.height / 32.0 * tree.height + 100);
  return few * std::min<double>(tree.up_head.size() + tree.vertices(), climbs / 4) < climbs;
}

}  // namespace

void ChEngine::matrix(const std::byte* state, std::span<const Vertex> sources,
                      std::span<const Vertex> targets, double* results) const {
  const WeightPair* weights = shortcuts_.in(state);
  const std::size_t width = targets.size();
  const bool by_row = sources.size() <= width;
  const auto few = by_row ? sources : targets, many = by_row ? targets : sources;
  if (few.size() * many.size() <= kMostForPairs) {
    for (std::size_t cell = 0; cell < few.size() * many.size(); ++cell) {
      results[cell] = to_number(distance(state, sources[cell / width], targets[cell % width]));
    }
  } else if (descents_are_cheaper(runs_.tree, few.size(), many.size())) {
    const std::vector<Vertex> wanted = ancestors_of(runs_.tree, many);
    parallel_for(few.size(), [&](std::size_t i) {
      const Weight* found = descend(runs_, weights, few[i], by_row ? kUp : kDown, wanted);
      for (std::size_t j = 0; j < many.size(); ++j) {
        results[by_row ? i * width + j : j * width + i] = to_number(found[many[j]]);
      }
    });
  } else {
    matrix_by_tiles(ClimbedLabels{runs_, weights}, sources, targets, results);
  }
}

}  // namespace roadtide
