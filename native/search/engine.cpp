#include "search/engine.hpp"

#include "base/threads.hpp"
#include "base/weights.hpp"
#include "search/maintainer.hpp"

namespace roadtide {
namespace {

enum class Bounds { kNo, kEuclid, kLandmarks };

struct Method {
  std::string_view name;
  Bounds bounds;
  SearchForm form;
};

constexpr Method kMethods[] = {
    {"dijkstra", Bounds::kNo, SearchForm::kOneWay},
    {"bi-dijkstra", Bounds::kNo, SearchForm::kAverage},
    {"astar", Bounds::kEuclid, SearchForm::kOneWay},
    {"bi-astar-max", Bounds::kEuclid, SearchForm::kMax},
    {"bi-astar-average", Bounds::kEuclid, SearchForm::kAverage},
    {"alt", Bounds::kLandmarks, SearchForm::kOneWay},
    {"bi-alt-symmetric", Bounds::kLandmarks, SearchForm::kSymmetric},
    {"bi-alt-max", Bounds::kLandmarks, SearchForm::kMax},
    {"bi-alt-average", Bounds::kLandmarks, SearchForm::kAverage},
};

// From how many pairs with a common end one run of Dijkstra's algorithm beats a search for each.
constexpr std::size_t kSharedPairs = 3, kSharedPairsWithLandmarks = 16;
// Less work than this, in vertices that might be settled, is not worth waking a thread for.
constexpr std::size_t kTaskVertices = 20'000;

Arrays structure_of(PackedGraph graph, const Blueprint& blueprint) {
  const Method* method = std::ranges::find(kMethods, blueprint.search, &Method::name);
  if (method == std::end(kMethods)) throw std::invalid_argument("there is no such search");
  Arrays arrays = std::move(graph).store();
  arrays.put_value<Arc>("arcs", blueprint.graph.tails.size());
  arrays.put_value("form", method->form);
  if (method->bounds == Bounds::kEuclid) Euclid::build(blueprint, arrays);
  if (method->bounds == Bounds::kLandmarks) {
    arrays.put_value("landmarks", std::max(blueprint.landmarks, 1u));
  }
  return arrays;
}

// The places of `ends`, in groups with the same vertex.
Grouped<std::uint32_t> equal_ends(std::span<const Vertex> ends) {
  Grouped<std::uint32_t> groups{{}, std::vector<std::uint32_t>(ends.size())};
  std::iota(groups.items.begin(), groups.items.end(), 0);
  std::ranges::sort(groups.items, {}, [&](std::uint32_t i) { return ends[i]; });
  for (std::uint32_t i = 0; i < ends.size(); ++i) {
    if (i == 0 || ends[groups.items[i]] != ends[groups.items[i - 1]]) groups.first.push_back(i);
  }
  groups.first.push_back(ends.size());
  return groups;
}

template <class Search>
void run_searches(std::size_t count, std::size_t vertices, Search run) {
  parallel_ranges(count, kTaskVertices / vertices + 1, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) run(i);
  });
}

}  // namespace

Arrays SearchEngine::build(const Blueprint& blueprint) {
  return structure_of(PackedGraph(blueprint.graph, blueprint.order), blueprint);
}

Arrays SearchEngine::grow(const Blueprint& blueprint, const Growth& growth) const {
  PackedGraph graph(arrays, growth.numbers);
  const auto tails = blueprint.graph.tails.subspan(growth.first, growth.count);
  const auto heads = blueprint.graph.heads.subspan(growth.first, growth.count);
  // Each new vertex goes beside a neighbour: an older one, where its arcs lead to any.
  const auto join = [&](Vertex a, Vertex b) {
    if (graph.has_node(b) && !graph.has_node(a)) graph.insert_node(a, b);
    if (graph.has_node(a) && !graph.has_node(b)) graph.insert_node(b, a);
  };
  for (Arc i = 0; i < growth.count; ++i) join(tails[i], heads[i]);
  for (Arc i = growth.count; i-- > 0;) join(tails[i], heads[i]);
  graph.shift_arc_numbers(growth.first, growth.count);
  for (Arc i = 0; i < growth.count; ++i) {
    if (!graph.has_node(tails[i]) && !graph.has_node(heads[i])) graph.insert_node(tails[i], kNone);
    join(tails[i], heads[i]);
    graph.insert_arc(growth.first + i, tails[i], heads[i]);
  }
  for (Vertex v = 0; v < blueprint.graph.vertices; ++v) {
    if (!graph.has_node(v)) graph.insert_node(v, kNone);
  }
  return structure_of(std::move(graph), blueprint);
}

SearchEngine::SearchEngine(Arrays structure)
    : Engine(std::move(structure)),
      graph_(arrays),
      form_(arrays.value<SearchForm>("form")),
      cell_weights_{plan_.add<Weight>(graph_.sides[kOut].ends.size()),
                    plan_.add<Weight>(graph_.sides[kIn].ends.size())} {
  if (arrays.entries.contains("points")) euclid_.emplace(arrays, plan_);
  if (arrays.entries.contains("landmarks")) landmarks_.emplace(arrays, plan_);
}

std::unique_ptr<Maintainer> SearchEngine::maintainer() const {
  return std::make_unique<SearchMaintainer>(*this);
}

PackedStar SearchEngine::star(const std::byte* state, ArcSide side) const {
  const PackedView::Arcs& arcs = graph_.sides[side];
  return {arcs.runs.data(), arcs.ends.data(), cell_weights_[side].in(state)};
}

BestPath SearchEngine::meet(const std::byte* state, Vertex source, Vertex target) const {
  const SearchPair query{
      {star(state, kOut), star(state, kIn)}, graph_.node_capacity(), source, target};
  Frontiers& frontiers = thread_frontiers();
  if (landmarks_) return search(form_, query, landmarks_->bound(state), frontiers);
  if (euclid_) return search(form_, query, euclid_->bound(state), frontiers);
  return search(form_, query, NoBound{}, frontiers);
}

Weight SearchEngine::distance(const std::byte* state, Vertex source, Vertex target) const {
  return meet(state, source, target).distance;
}

void SearchEngine::distances(const std::byte* state, std::span<const Vertex> sources,
                             std::span<const Vertex> targets, double* results) const {
  const std::span<const Vertex> ends[] = {sources, targets};
  const Grouped<std::uint32_t> groups[] = {equal_ends(sources), equal_ends(targets)};
  const ArcSide side = groups[kOut].first.size() <= groups[kIn].first.size() ? kOut : kIn;
  std::vector<std::span<const std::uint32_t>> tasks;
  for (std::size_t i = 0; i + 1 < groups[side].first.size(); ++i) {
    const auto pairs = groups[side][i];
    if (pairs.size() >= (landmarks_ ? kSharedPairsWithLandmarks : kSharedPairs)) {
      tasks.push_back(pairs);
    } else {
      for (const std::uint32_t& pair : pairs) tasks.emplace_back(&pair, 1);
    }
  }
  run_searches(tasks.size(), graph_.node_capacity(), [&](std::size_t task) {
    const std::uint32_t first = tasks[task][0];
    if (tasks[task].size() == 1) {
      results[first] = to_number(distance(state, sources[first], targets[first]));
      return;
    }
    Frontier& frontier = thread_frontiers()[side];
    frontier.start(graph_.node_capacity(), ends[side][first]);
    for (const std::uint32_t pair : tasks[task]) {
      results[pair] = to_number(frontier.run_to(star(state, side), ends[opposite(side)][pair]));
    }
  });
}

void SearchEngine::matrix(const std::byte* state, std::span<const Vertex> sources,
                          std::span<const Vertex> targets, double* results) const {
  if (sources.size() == 1 && targets.size() == 1) {
    return distances(state, sources, targets, results);
  }
  const ArcSide side = sources.size() <= targets.size() ? kOut : kIn;
  const std::span<const Vertex> ends[] = {sources, targets};
  const std::size_t strides[] = {targets.size(), 1};
  const auto origins = ends[side], goals = ends[opposite(side)];
  const PackedStar arcs = star(state, side);
  run_searches(origins.size(), graph_.node_capacity(), [&](std::size_t i) {
    Frontier& frontier = thread_frontiers()[side];
    frontier.start(graph_.node_capacity(), origins[i]);
    for (std::size_t j = 0; j < goals.size(); ++j) {
      results[i * strides[side] + j * strides[opposite(side)]] =
          to_number(frontier.run_to(arcs, goals[j]));
    }
  });
}

Weight SearchEngine::walk(const std::byte* state, Vertex source, Vertex target,
                          std::vector<Step>& steps) const {
  const BestPath meeting = meet(state, source, target);
  if (meeting.distance == kUnreachable) return kUnreachable;
  const std::size_t start = steps.size();
  for (const ArcSide side : kSides) {
    const Frontier& frontier = thread_frontiers()[side];
    for (Vertex v = meeting.vertex; frontier.via(v) != kNone;) {
      const Arc arc = graph_.sides[side].numbers[frontier.via(v)];
      if (arc == kNone) break;  // a hole: only on a state that is overwritten
      steps.push_back({arc, graph_.end(kOut, arc)});
      v = graph_.end(opposite(side), arc);
    }
    if (side == kOut) std::reverse(steps.begin() + start, steps.end());
  }
  return meeting.distance;
}

}  // namespace roadtide
