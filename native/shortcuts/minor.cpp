#include "shortcuts/minor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace roadtide {
namespace {

using Graph = Grouped<Vertex>;

constexpr std::size_t kMostRegions = 4096;

// Each vertex's region. They grow from the hubs, of which any one would swallow its neighbours'
// regions otherwise. Ties are scattered over the graph.
std::vector<std::uint32_t> grow_regions(const Graph& graph, std::size_t count) {
  std::vector<Vertex> queue(graph.first.size() - 1);
  std::vector<std::uint32_t> region(queue.size(), kNone);
  std::iota(queue.begin(), queue.end(), 0);
  std::ranges::partial_sort(queue, queue.begin() + count, std::greater{},
                            [&](Vertex v) { return std::pair(graph[v].size(), v * 2654435761u); });
  queue.resize(count);
  for (std::uint32_t i = 0; i < count; ++i) region[queue[i]] = i;
  for (std::size_t next = 0; next < queue.size(); ++next) {
    for (const Vertex u : graph[queue[next]]) {
      if (region[u] != kNone) continue;
      region[u] = region[queue[next]];
      queue.push_back(u);
    }
  }
  return region;
}

}  // namespace

std::uint32_t minor_degree(const Graph& graph) {
  const std::size_t size = graph.first.size() - 1;
  // With about as many pairs of regions as edges, the most edges join a pair of their own.
  const std::size_t count =
      std::min({kMostRegions, size, std::size_t(std::sqrt(graph.items.size()))});
  const std::vector<std::uint32_t> region = grow_regions(graph, count);
  std::vector<bool> borders(count * count);
  std::vector<std::uint32_t> degree(count);
  for (Vertex v = 0; v < size; ++v) {
    for (const Vertex u : graph[v]) {
      const std::size_t pair = region[v] * count + region[u];
      if (region[u] == region[v] || borders[pair]) continue;
      borders[pair] = true;
      ++degree[region[v]];
    }
  }
  std::uint32_t most = 0;
  for (std::size_t removed = 0; removed < count; ++removed) {
    const std::size_t least = std::ranges::min_element(degree) - degree.begin();
    most = std::max(most, std::exchange(degree[least], kNone));
    for (std::size_t other = 0; other < count; ++other) {
      degree[other] -= degree[other] != kNone && borders[least * count + other];
    }
  }
  return most;
}

}  // namespace roadtide
