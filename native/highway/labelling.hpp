// Highway cover labelling (Farhan, Wang and Koehler, SIGMOD 2022). The landmarks are the first
// vertices. A vertex has a label for a landmark unless another one lies on a shortest walk between
// them, and so covers it. No smaller labelling gives every distance to and from the landmarks.
//
// Landmarks on one cycle of zero weight are twins. They would cover each other, and leave no label
// at all, so the first of them covers the others and is not covered by them.
//
// A state has a fixed size, so each landmark has a column with a cell for every vertex, both ways.
// A cell without a label keeps its distance, which spares decoding it. The landmarks' own cells are
// the highway.
#pragma once

#include "highway/level_queue.hpp"
#include "highway/links.hpp"
#include "snapshot/state.hpp"

namespace roadtide::highway {

// Twice a distance, plus 1 for a label. So of two equally long walks, the covered one is less.
using Cell = std::uint32_t;

inline constexpr Cell kNoWalk = 2 * kUnreachable;

// A set of them is one word.
inline constexpr Vertex kMostLandmarks = 64;

inline Weight distance_of(Cell cell) { return cell >> 1; }
inline bool is_label(Cell cell) { return cell & 1; }

// How many arcs weigh nothing. Searches prune more where none do.
struct ZeroArcs {
  std::uint32_t anywhere, at_landmarks;
};

// One way's lists, with their weights in some state.
struct WeightedLists : Lists {
  const Weight* weights;  // by link

  // Calls visit(vertex) for a level's entries, while the lists of later ones are fetched, and
  // their neighbours' `cells` unless that is null.
  template <class Visit>
  void for_each(std::span<const LevelQueue::Entry> level, const Cell* cells, Visit visit) const {
    constexpr std::size_t kAhead = 4;
    for (std::size_t i = 0; i < level.size(); ++i) {
      if (i + 3 * kAhead < level.size()) __builtin_prefetch(&first[level[i + 3 * kAhead].vertex]);
      if (i + 2 * kAhead < level.size()) {
        const Link link = first[level[i + 2 * kAhead].vertex];
        __builtin_prefetch(to.data() + link);
        __builtin_prefetch(weights + link);
      }
      if (cells && i + kAhead < level.size()) {
        const Vertex v = level[i + kAhead].vertex;
        for (Link link = first[v]; link < first[v + 1]; ++link)
          __builtin_prefetch(cells + to[link]);
      }
      visit(level[i].vertex);
    }
  }
};

struct Labelling {
  Labelling(const Arrays& arrays, StatePlan& plan)
      : links(arrays),
        landmarks(arrays.value<Vertex>("landmarks")),
        zero_arcs(plan.add<ZeroArcs>(1)),
        weights{plan.add<Weight>(links.arcs.size()), plan.add<Weight>(links.arcs.size())} {
    for (const Way way : kWays) {
      for (Vertex r = 0; r < landmarks; ++r) columns[way].push_back(plan.add<Cell>(links.vertices));
    }
  }

  WeightedLists lists(const std::byte* state, Way way) const {
    return {links.lists[way], weights[way].in(state)};
  }

  Links links;
  Vertex landmarks;
  Region<ZeroArcs> zero_arcs;
  std::array<Region<Weight>, 2> weights;  // by way and link
  // By way and landmark. A forward column has the walks from it, and a backward one those to it.
  std::array<std::vector<Region<Cell>>, 2> columns;
};

}  // namespace roadtide::highway
