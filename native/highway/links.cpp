#include "highway/links.hpp"

#include "base/threads.hpp"

namespace roadtide::highway {
namespace {

constexpr const char* kFirst[] = {"first_out", "first_in"};
constexpr const char* kTo[] = {"out_heads", "in_tails"};
constexpr const char* kOrigins[] = {"tails", "heads"};

struct Entry {
  Vertex from, to;
  Arc arc;

  auto operator<=>(const Entry&) const = default;
};

// One way's arrays. Only the forward one has `arcs`.
struct Side {
  std::vector<Link> first;
  std::vector<Vertex> to, origins;
  std::vector<Arc> arcs;
};

std::vector<Vertex> number(std::span<const Vertex> order) {
  std::vector<Vertex> numbers(order.size());
  for (Vertex v = 0; v < order.size(); ++v) numbers[order[v]] = v;
  return numbers;
}

Arrays assemble(std::vector<Vertex> numbers, std::array<Side, 2> sides) {
  Arrays arrays;
  arrays.put_value<Arc>("arcs", sides[kForward].arcs.size());
  arrays.put("numbers", std::move(numbers));
  arrays.put("out_arcs", std::move(sides[kForward].arcs));
  for (const Way way : kWays) {
    arrays.put(kFirst[way], std::move(sides[way].first));
    arrays.put(kTo[way], std::move(sides[way].to));
    arrays.put(kOrigins[way], std::move(sides[way].origins));
  }
  return arrays;
}

// `older`, with value(i) put before its item at places[i]. The places ascend.
template <class Value>
std::vector<std::uint32_t> splice(std::span<const std::uint32_t> older,
                                  std::span<const std::uint32_t> places, Value value) {
  std::vector<std::uint32_t> result;
  result.reserve(older.size() + places.size());
  auto next = older.begin();
  for (std::size_t i = 0; i < places.size(); ++i) {
    result.insert(result.end(), next, older.begin() + places[i]);
    result.push_back(value(i));
    next = older.begin() + places[i];
  }
  result.insert(result.end(), next, older.end());
  return result;
}

}  // namespace

Links::Links(const Arrays& arrays) : arcs(arrays.get<Arc>("out_arcs")) {
  for (const Way way : kWays) {
    lists[way] = {arrays.get<Link>(kFirst[way]), arrays.get<Vertex>(kTo[way])};
    origins[way] = arrays.get<Vertex>(kOrigins[way]);
  }
  vertices = lists[kForward].first.size() - 1;
}

Arrays Links::build(const Blueprint& blueprint) {
  const Topology& graph = blueprint.graph;
  std::vector<Vertex> numbers = number(blueprint.order);
  std::array<Side, 2> sides;
  parallel_for(2, [&](std::size_t way) {
    const auto ends = way == kForward ? graph.tails : graph.heads;
    sides[way].origins.resize(ends.size());
    std::ranges::transform(ends, sides[way].origins.begin(), [&](Vertex v) { return numbers[v]; });
  });
  parallel_for(2, [&](std::size_t way) {
    Side& side = sides[way];
    const std::span<const Vertex> to = sides[1 - way].origins;
    auto [first, items] = group<std::uint64_t>(graph.vertices, [&](auto emit) {
      for (Arc a = 0; a < to.size(); ++a) emit(side.origins[a], std::uint64_t{to[a]} << 32 | a);
    });
    for (Vertex v = 0; v < graph.vertices; ++v) {
      std::sort(items.begin() + first[v], items.begin() + first[v + 1]);
    }
    side.first = std::move(first);
    side.to.resize(items.size());
    std::ranges::transform(items, side.to.begin(), [](std::uint64_t item) { return item >> 32; });
    if (way == kForward) side.arcs.assign(items.begin(), items.end());  // their low halves
  });
  return assemble(std::move(numbers), std::move(sides));
}

Arrays Links::grow(const Blueprint& blueprint, const Growth& growth) const {
  const Topology& graph = blueprint.graph;
  std::vector<Vertex> numbers = number(blueprint.order);
  std::array<Side, 2> sides;
  parallel_for(2, [&](std::size_t way) {
    Side& side = sides[way];
    const Lists& older = lists[way];
    std::vector<Entry> added;
    for (Arc a = growth.first; a < growth.first + growth.count; ++a) {
      const Vertex tail = numbers[graph.tails[a]], head = numbers[graph.heads[a]];
      added.push_back(way == kForward ? Entry{tail, head, a} : Entry{head, tail, a});
    }
    std::vector<std::uint32_t> places(added.size(), growth.first);
    side.origins = splice(origins[way], places, [&](std::size_t i) { return added[i].from; });

    std::ranges::sort(added);
    std::ranges::transform(added, places.begin(), [&](const Entry& entry) {
      return entry.from < vertices ? older.find(entry.from, entry.to) : older.first.back();
    });
    side.to = splice(older.to, places, [&](std::size_t i) { return added[i].to; });
    side.first.resize(graph.vertices + 1);
    for (Vertex v = 0, earlier = 0; v <= graph.vertices; ++v) {
      while (earlier < added.size() && added[earlier].from < v) ++earlier;
      side.first[v] = older.first[std::min(v, vertices)] + earlier;
    }
    if (way == kBackward) return;
    side.arcs = splice(arcs, places, [](std::size_t) { return 0; });
    for (Arc& a : side.arcs) a = growth.moved(a);
    for (std::size_t i = 0; i < added.size(); ++i) side.arcs[places[i] + i] = added[i].arc;
  });
  return assemble(std::move(numbers), std::move(sides));
}

}  // namespace roadtide::highway
