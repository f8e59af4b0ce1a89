#include "shortcuts/hierarchy.hpp"

#include <cmath>
#include <ranges>
#include <utility>

namespace roadtide {
namespace {

constexpr std::uint32_t kMostHeight = 32768;
constexpr std::size_t kBytesPerShortcut = 32, kBytesPerTriangle = 2;

// A square grid, which is far worse than any road network, has about 10 n^1.5 triangles. The
// floor lets in whatever builds within seconds anyway.
std::size_t most_triangles(Vertex vertices) { return std::max(100 * std::pow(vertices, 1.5), 5e8); }

// Works in the graph's own numbering.
class EliminationTree {
 public:
  EliminationTree(const Topology& graph, std::span<const Vertex> order)
      : parent(graph.vertices, kNone), depth(graph.vertices), neighbours_(neighbours(graph)) {
    std::vector<Vertex> rank(graph.vertices, kNone), root(graph.vertices, kNone);
    for (Vertex i = 0; i < order.size(); ++i) rank[order[i]] = i;
    for (Vertex u : order) {
      for (Vertex v : neighbours_[u]) {
        if (rank[v] > rank[u]) continue;
        while (v != u) {
          const Vertex above = std::exchange(root[v], u);
          if (above == kNone) parent[v] = u;
          v = above == kNone ? u : above;
        }
      }
    }
    for (Vertex v : order | std::views::reverse) {
      if (parent[v] == kNone) continue;
      if (depth[parent[v]] + 1u >= kMostHeight) throw TooDense("its tree is too deep");
      depth[v] = depth[parent[v]] + 1;
    }
  }

  // The lower neighbours of u are the vertices on the tree paths from its graph neighbours to it.
  template <class Visit>
  void for_each_shortcut(std::span<const Vertex> uppers, Visit visit) const {
    std::vector<Vertex> joined_to(parent.size(), kNone);
    for (Vertex u : uppers) {
      for (Vertex v : neighbours_[u]) {
        for (; depth[v] > depth[u] && joined_to[v] != u; v = parent[v]) {
          joined_to[v] = u;
          visit(v, u);
        }
      }
    }
  }

  std::vector<Vertex> parent;
  std::vector<Depth> depth;

 private:
  Grouped<Vertex> neighbours_;
};

std::vector<Vertex> depth_first(const EliminationTree& tree, std::span<const Vertex> order) {
  std::vector<Vertex> size(order.size(), 1), next(order.size()), listed(order.size());
  for (Vertex v : order) {
    if (tree.parent[v] != kNone) size[tree.parent[v]] += size[v];
  }
  Vertex next_root = 0;
  for (Vertex v : order | std::views::reverse) {
    Vertex& place = tree.parent[v] == kNone ? next_root : next[tree.parent[v]];
    listed[place] = v;
    next[v] = place + 1;
    place += size[v];
  }
  return listed;
}

}  // namespace

Arrays Hierarchy::build(const Topology& graph, std::span<const Vertex> order,
                        std::size_t most_bytes) {
  const Vertex n = graph.vertices;
  const EliminationTree tree(graph, order);
  std::vector<Vertex> listed = depth_first(tree, order);

  std::vector<std::uint32_t> up_degree(n);
  std::size_t shortcuts = 0, triangles = 0;
  const std::size_t most = most_triangles(n);
  tree.for_each_shortcut(listed, [&](Vertex v, Vertex) {
    if ((triangles += up_degree[v]++) > most) {
      throw TooDense("its shortcuts would form over " + std::to_string(most / 1000000) +
                     " million triangles");
    }
    if (++shortcuts >= kNone / 2) throw TooLarge("there would be over 2^31 shortcuts", "search");
  });
  if (const auto bytes = kBytesPerShortcut * shortcuts + kBytesPerTriangle * triangles;
      bytes > most_bytes) {
    throw TooLarge("the shortcuts alone need " + std::to_string(bytes / 1000000 + 1) +
                       " MB of memory, but only " + std::to_string(most_bytes / 1000000) +
                       " MB are available",
                   "search");
  }

  std::vector<bool> in_core(n);
  for (Vertex v : order) {
    if (up_degree[v] > 2 || tree.parent[v] == kNone) in_core[v] = true;
    if (in_core[v] && tree.parent[v] != kNone) in_core[tree.parent[v]] = true;
  }
  const auto fringe = std::ranges::stable_partition(listed, [&](Vertex v) { return in_core[v]; });

  std::vector<Vertex> number(n);
  std::vector<Depth> depth(n);
  std::vector<Shortcut> up_first(n + 1);
  for (Vertex i = 0; i < n; ++i) {
    number[listed[i]] = i;
    depth[i] = tree.depth[listed[i]];
    up_first[i + 1] = up_first[i] + up_degree[listed[i]];
  }

  std::vector<Vertex> up_head(shortcuts);
  std::vector<Depth> up_depth(shortcuts);
  std::vector<Shortcut> next(up_first);
  tree.for_each_shortcut(listed, [&](Vertex v, Vertex u) {
    const Shortcut shortcut = next[number[v]]++;
    up_head[shortcut] = number[u];
    up_depth[shortcut] = tree.depth[u];
  });

  auto down = group<Lower>(n, [&](auto emit) {
    for (Vertex v = 0; v < n; ++v) {
      for (Shortcut s = up_first[v]; s < up_first[v + 1]; ++s) emit(up_head[s], Lower{v, s});
    }
  });

  auto arcs = group<ArcEntry>(n, [&](auto emit) {
    for (Arc arc = 0; arc < graph.tails.size(); ++arc) {
      const Vertex tail = number[graph.tails[arc]], head = number[graph.heads[arc]];
      const auto [upper, deeper] = std::minmax(tail, head);
      const auto begin = up_head.begin() + up_first[deeper];
      const std::uint32_t place =
          std::lower_bound(begin, up_head.begin() + up_first[deeper + 1], upper) - begin;
      emit(deeper, ArcEntry{arc, 2 * place + (tail == deeper ? kUp : kDown)});
    }
  });

  Arrays arrays;
  arrays.put_value<Arc>("arcs", graph.tails.size());
  arrays.put_value<Vertex>("core", n - fringe.size());
  arrays.put_value<std::uint32_t>("height", n ? std::ranges::max(depth) + 1 : 0);
  arrays.put("numbers", std::move(number));
  arrays.put("depth", std::move(depth));
  arrays.put("up_first", std::move(up_first));
  arrays.put("up_head", std::move(up_head));
  arrays.put("up_depth", std::move(up_depth));
  arrays.put("down_first", std::move(down.first));
  arrays.put("down", std::move(down.items));
  arrays.put("arc_first", std::move(arcs.first));
  arrays.put("arc_entries", std::move(arcs.items));
  return arrays;
}

Hierarchy::Hierarchy(const Arrays& arrays)
    : core(arrays.value<Vertex>("core")),
      height(arrays.value<std::uint32_t>("height")),
      depth(arrays.get<Depth>("depth")),
      up_first(arrays.get<Shortcut>("up_first")),
      up_head(arrays.get<Vertex>("up_head")),
      up_depth(arrays.get<Depth>("up_depth")),
      down_first(arrays.get<std::uint32_t>("down_first")),
      down(arrays.get<Lower>("down")),
      arc_first(arrays.get<std::uint32_t>("arc_first")),
      arc_entries(arrays.get<ArcEntry>("arc_entries")) {}

}  // namespace roadtide
