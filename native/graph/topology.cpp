#include "graph/topology.hpp"

#include <algorithm>

namespace roadtide {

Grouped<Vertex> neighbours(const Topology& graph) {
  auto all = group<Vertex>(graph.vertices, [&](auto emit) {
    for (std::size_t arc = 0; arc < graph.tails.size(); ++arc) {
      emit(graph.tails[arc], graph.heads[arc]);
      emit(graph.heads[arc], graph.tails[arc]);
    }
  });
  std::uint32_t kept = 0;
  for (Vertex v = 0; v < graph.vertices; ++v) {
    const auto begin = all.items.begin() + all.first[v], end = all.items.begin() + all.first[v + 1];
    std::sort(begin, end);
    all.first[v] = kept;
    std::for_each(begin, std::unique(begin, end), [&](Vertex u) { all.items[kept++] = u; });
  }
  all.first.back() = kept;
  all.items.resize(kept);
  return all;
}

}  // namespace roadtide
