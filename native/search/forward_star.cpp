#include "search/forward_star.hpp"

#include <ctime>

#include "search/frontier.hpp"

namespace roadtide {
namespace {

struct ForwardStar {
  const Cell* first;
  const Vertex* heads;
  const Weight* weights;

  ArcRun run(Vertex v) const { return {first[v], first[v + 1]}; }
  Vertex end(Cell cell) const { return heads[cell]; }
  Weight weight(Cell cell) const { return weights[cell]; }

  [[gnu::always_inline]] void prefetch(Vertex v) const {
    __builtin_prefetch(heads + first[v]);
    __builtin_prefetch(weights + first[v]);
  }
};

double thread_seconds() {
  timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

template <class Star>
[[gnu::noinline]] Weight timed_search(const Star star, std::size_t vertices, Vertex source,
                                      Vertex target, Frontier& frontier, double& seconds) {
  seconds -= thread_seconds();
  frontier.start(vertices, source);
  const Weight distance = frontier.run_to(star, target);
  seconds += thread_seconds();
  return distance;
}

}  // namespace

StarTimes race_forward_star(const PackedView& graph, std::span<const Weight> weights,
                            std::span<const Vertex> sources, std::span<const Vertex> targets) {
  const PackedView::Arcs& arcs = graph.sides[kOut];
  std::vector<Cell> cells(graph.nodes.begin(), graph.nodes.end());
  std::erase(cells, kNone);
  std::ranges::sort(cells);
  std::vector<Vertex> ranks(graph.node_capacity());
  for (Vertex rank = 0; rank < cells.size(); ++rank) ranks[cells[rank]] = rank;

  std::vector<Weight> by_cell(arcs.numbers.size(), kHole), by_rank;
  std::vector<Cell> first{0};
  std::vector<Vertex> heads;
  for (const Cell v : cells) {
    for (Cell cell = arcs.runs[v].begin; cell < arcs.runs[v].end; ++cell) {
      if (arcs.numbers[cell] == kNone) continue;
      heads.push_back(ranks[arcs.ends[cell]]);
      by_rank.push_back(by_cell[cell] = weights[arcs.numbers[cell]]);
    }
    first.push_back(heads.size());
  }

  const PackedStar packed{arcs.runs.data(), arcs.ends.data(), by_cell.data()};
  const ForwardStar fixed{first.data(), heads.data(), by_rank.data()};
  Frontiers frontiers;
  frontiers[0].start(ranks.size(), 0);
  frontiers[1].start(ranks.size(), 0);
  StarTimes times{};
  for (std::size_t i = 0; i < sources.size(); ++i) {
    const Cell s = graph.nodes[sources[i]], t = graph.nodes[targets[i]];
    if (timed_search(packed, ranks.size(), s, t, frontiers[0], times.packed) !=
        timed_search(fixed, cells.size(), ranks[s], ranks[t], frontiers[1], times.fixed)) {
      throw std::logic_error("the packed-memory graph and the forward star disagree");
    }
  }
  return times;
}

}  // namespace roadtide
