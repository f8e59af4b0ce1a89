#include "shortcuts/peel.hpp"

#include <algorithm>
#include <numeric>

namespace roadtide {
namespace {

// Enough for any chain. A ladder loses only its corners in a round, and is better dissected.
constexpr unsigned kRounds = 40;

// An undirected graph from which vertices of degree 1 and 2 can be eliminated in place.
class Shrinking {
 public:
  explicit Shrinking(const Topology& graph)
      : slots_(neighbours(graph)), twin_(slots_.items.size()), degree_(graph.vertices) {
    std::vector<std::uint32_t> next(slots_.first);
    for (Vertex v = 0; v < graph.vertices; ++v) {
      degree_[v] = slots_[v].size();
      for (auto s = slots_.first[v]; s < slots_.first[v + 1]; ++s)
        twin_[s] = next[slots_.items[s]]++;
    }
  }

  std::uint32_t degree(Vertex v) const { return degree_[v]; }

  template <class Visit>
  void for_each_neighbour(Vertex v, Visit visit) const {
    for (Vertex u : slots_[v]) {
      if (u != kNone) visit(u);
    }
  }

  void eliminate(Vertex v) {
    std::uint32_t live[2], count = 0;
    for (auto s = slots_.first[v]; s < slots_.first[v + 1]; ++s) {
      if (slots_.items[s] != kNone) live[count++] = s;
    }
    if (count == 2 && !adjacent(slots_.items[live[0]], slots_.items[live[1]])) {
      for (unsigned side : {0, 1}) {
        slots_.items[twin_[live[side]]] = slots_.items[live[1 - side]];
        twin_[twin_[live[side]]] = twin_[live[1 - side]];
      }
      return;
    }
    for (std::uint32_t s : std::span(live, count)) {
      slots_.items[twin_[s]] = kNone;
      --degree_[slots_.items[s]];
    }
  }

 private:
  bool adjacent(Vertex a, Vertex b) const {
    if (slots_[a].size() > slots_[b].size()) std::swap(a, b);
    return std::ranges::find(slots_[a], b) != slots_[a].end();
  }

  Grouped<Vertex> slots_;            // each vertex's neighbours; kNone where one is gone
  std::vector<std::uint32_t> twin_;  // the slot of the same edge at its other end
  std::vector<std::uint32_t> degree_;
};

}  // namespace

Peeled peel(const Topology& graph) {
  Shrinking left(graph);
  Peeled result;
  std::vector<Vertex>& rest = result.rest.vertices;
  rest.resize(graph.vertices);
  std::iota(rest.begin(), rest.end(), 0);
  std::vector<unsigned> resting_in(graph.vertices, 0);
  for (unsigned round = 1; round <= kRounds; ++round) {
    const std::size_t before = result.order.size();
    std::erase_if(rest, [&](Vertex v) {
      if (left.degree(v) > 2 || resting_in[v] == round) return false;
      left.for_each_neighbour(v, [&](Vertex u) { resting_in[u] = round; });
      left.eliminate(v);
      result.order.push_back(v);
      return true;
    });
    if (result.order.size() == before) break;
  }
  std::vector<Vertex> place(graph.vertices);
  for (Vertex i = 0; i < rest.size(); ++i) place[rest[i]] = i;
  result.rest.neighbours = group<Vertex>(rest.size(), [&](auto emit) {
    for (Vertex v : rest) left.for_each_neighbour(v, [&](Vertex u) { emit(place[v], place[u]); });
  });
  return result;
}

}  // namespace roadtide
