// Upward searches, which visit a vertex's ancestors in order and so need no queue.
//
// A *run* is a path up the tree on which each vertex has the upward neighbours of the one before,
// less itself: a separator, mostly. While a search is in a run it keeps its distances in the order
// of those neighbours, so relaxing a vertex is one vector pass over its weights, both ways at once.
#pragma once

#include "shortcuts/paths.hpp"

namespace roadtide {

// The vertices v, v - 1, ..., v - length + 1.
struct Run {
  Vertex start;
  std::uint32_t length;
};

struct Runs {
  // Adds to a Hierarchy's arrays.
  static void build(Arrays& arrays);

  explicit Runs(const Arrays& arrays);

  // Moves v past its run, but only as far as `stop` if that is on it. Returns what it passed.
  Run pass(Vertex& v, Vertex stop = kNone) const {
    const Run run{v, std::min<std::uint32_t>(length[v], v - stop)};
    v = run.length == length[v] ? above[v] : stop;
    return run;
  }

  // The deepest vertex that is an ancestor of both, or kNone.
  Vertex common_ancestor(Vertex a, Vertex b) const;

  Hierarchy tree;
  std::span<const Depth> length;  // of the run from each vertex
  std::span<const Vertex> above;  // the parent of its last vertex
};

// The weights must be followed by this many more, of any value.
inline constexpr std::size_t kSparePairs = kLineEntries / 2;

// Like search_tree. Unless `hops` is null, a shortest path is appended to it.
Weight search_runs(const Runs& runs, const WeightPair* weights, Vertex source, Vertex target,
                   std::vector<Hop>* hops);

// By depth, the least weights of the paths that only climb from v to each ancestor, and of those
// that only descend. They last until this thread's next search.
const WeightPair* climb(const Runs& runs, const WeightPair* weights, Vertex v);

}  // namespace roadtide
