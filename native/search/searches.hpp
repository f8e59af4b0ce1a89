// Searches between two vertices, after Goldberg and Harrelson (SODA 2005).
//
// bound(a, b) is at most the distance from a to b, and along an arc it changes by no more than the
// arc's weight. So keys never fall along a path, and a settled vertex has its distance. A vertex
// whose distance and bound add up to the best path so far, or to kUnreachable, is never queued,
// which also keeps keys within 32 bits.
#pragma once

#include "search/frontier.hpp"

namespace roadtide {

enum class SearchForm {
  kOneWay,
  kSymmetric,  // two independent A* searches
  kMax,        // two searches that share one potential
  kAverage,
};

struct NoBound {
  Weight operator()(Vertex, Vertex) const { return 0; }
};

struct SearchPair {
  std::array<PackedStar, 2> stars;  // by side
  std::size_t vertices;
  Vertex source, target;
};

// The frontiers' trees lead from `vertex` to the source and to the target.
struct BestPath {
  Weight distance;
  Vertex vertex;
};

template <class Bound>
BestPath search_one_way(const SearchPair& query, const Bound& bound, Frontiers& frontiers) {
  Frontier& frontier = frontiers[kOut];
  frontier.start(query.vertices, query.source);
  frontiers[kIn].start(query.vertices, query.target);
  while (!frontier.exhausted()) {
    const Vertex v = frontier.settle();
    if (v == query.target) break;
    frontier.scan(query.stars[kOut], v, kUnreachable, [&](Vertex u, Weight total, Cell cell) {
      const QueueKey key = total + bound(u, query.target);
      if (key < kUnreachable) frontier.reach(u, total, cell, key);
    });
  }
  return {frontier.distance(query.target), query.target};
}

template <SearchForm form, class Bound>
BestPath search_both_ways(const SearchPair& query, const Bound& bound, Frontiers& frontiers) {
  const auto ahead_of = [&](ArcSide side, Vertex v) {
    return side == kOut ? bound(v, query.target) : bound(query.source, v);
  };
  // The max potential is max(bound(v, target), level - bound(source, v)); any level is correct.
  const Weight direct = bound(query.source, query.target);
  const Weight level = std::min(direct + direct / 8, kUnreachable);
  const auto key = [&](ArcSide side, Vertex v, Weight total, Weight ahead) -> QueueKey {
    if constexpr (form == SearchForm::kSymmetric) return total + ahead;
    const Weight detour = total - ahead_of(opposite(side), v);
    if constexpr (form == SearchForm::kAverage)
      return total + ahead + detour;  // doubled, to stay whole
    return side == kOut ? std::max(total + ahead, level + detour)
                        : std::min(total + ahead, level + detour);
  };

  BestPath best{query.source == query.target ? 0 : kUnreachable, query.source};
  const auto finished = [&] {
    if (frontiers[kOut].exhausted() || frontiers[kIn].exhausted()) return true;
    const std::uint64_t forward = frontiers[kOut].least_key(), back = frontiers[kIn].least_key();
    if constexpr (form == SearchForm::kSymmetric) return std::max(forward, back) >= best.distance;
    return forward + back >= best.distance + (form == SearchForm::kMax ? level : best.distance);
  };

  frontiers[kOut].start(query.vertices, query.source, key(kOut, query.source, 0, direct));
  frontiers[kIn].start(query.vertices, query.target, key(kIn, query.target, 0, direct));
  for (ArcSide side = kOut; !finished(); side = opposite(side)) {
    Frontier &frontier = frontiers[side], &other = frontiers[opposite(side)];
    const Vertex v = frontier.settle();
    if (other.settled(v)) continue;  // the best path through it has been counted
    frontier.scan(query.stars[side], v, best.distance, [&](Vertex u, Weight total, Cell cell) {
      const Weight ahead = ahead_of(side, u);
      if (total + ahead >= best.distance) return;
      frontier.reach(u, total, cell, key(side, u, total, ahead));
      if (const Weight through = total + other.distance(u); through < best.distance) {
        best = {through, u};
      }
    });
  }
  return best;
}

template <class Bound>
BestPath search(SearchForm form, const SearchPair& query, const Bound& bound,
                Frontiers& frontiers) {
  switch (form) {
    case SearchForm::kOneWay:
      return search_one_way(query, bound, frontiers);
    case SearchForm::kSymmetric:
      return search_both_ways<SearchForm::kSymmetric>(query, bound, frontiers);
    case SearchForm::kMax:
      return search_both_ways<SearchForm::kMax>(query, bound, frontiers);
    default:
      return search_both_ways<SearchForm::kAverage>(query, bound, frontiers);
  }
}

}  // namespace roadtide
