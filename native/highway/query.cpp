#include "highway/query.hpp"

#include "base/weights.hpp"

namespace roadtide::highway {

struct Query::Scratch {
  static Scratch& of_this_thread() {
    thread_local Scratch scratch;
    return scratch;
  }

  // Costs what the last search reached.
  void clear() {
    for (const Way way : kWays) {
      for (const Vertex v : reached[way]) {
        found[way][v] = kUnreachable;
        seen[way][v / 64] = 0;
      }
      reached[way].clear();
      queues[way].clear();
    }
  }

  void make_room(std::size_t vertices, bool to_trace) {
    for (const Way way : kWays) {
      if (found[way].size() < vertices) {
        seen[way].resize(vertices / 64 + 1);
        found[way].resize(vertices, kUnreachable);
      }
      if (to_trace && parents[way].size() < vertices) parents[way].resize(vertices);
    }
  }

  bool has(Way way, Vertex v) const { return seen[way][v / 64] >> (v % 64) & 1; }

  // Queues the vertex, if that is the shortest way to it so far.
  bool offer(Way way, Vertex v, Weight distance) {
    if (!has(way, v)) {
      reached[way].push_back(v);
      seen[way][v / 64] |= std::uint64_t{1} << (v % 64);
    } else if (distance >= found[way][v]) {
      return false;
    }
    found[way][v] = distance;
    queues[way].push(distance, v);
    return true;
  }

  // All by way. Most look-ups are of vertices not reached, and the bits for that fit in the cache.
  std::vector<std::uint64_t> seen[2];
  std::vector<Weight> found[2];
  std::vector<Vertex> parents[2], reached[2];
  LevelQueue queues[2];
};

Query::Query(const Labelling& labels, const std::byte* state)
    : labels_(labels), state_(state), scratch_(Scratch::of_this_thread()) {
  scratch_.make_room(labels.links.vertices, false);
}

// Some landmark in the source's label lies on a shortest one of these walks.
Query::Best Query::through_landmarks(Vertex source, Vertex target) const {
  Best best{kUnreachable, kNone, {}};
  Cell cells[kMostLandmarks];
  for (Vertex r = 0; r < labels_.landmarks; ++r) {
    cells[r] = labels_.columns[kBackward][r].in(state_)[source];
  }
  for (Vertex r = 0; r < labels_.landmarks; ++r) {
    if (!is_label(cells[r])) continue;
    const Cell onward = labels_.columns[kForward][r].in(state_)[target];
    const Weight weight = distance_of(cells[r]) + distance_of(onward);
    if (weight < best.weight) best = {weight, r, {}};
  }
  return best;
}

// A walk that the two sides have not yet found is at least as long as both their levels and one arc
// between them. Where weights are equal, counting that arc saves the widest level of all.
template <bool kTrace>
void Query::search_between(Vertex source, Vertex target, Best& best) {
  const Vertex landmarks = labels_.landmarks;
  if (std::min(source, target) < landmarks) return;
  const Weight lightest = labels_.zero_arcs.in(state_)->anywhere == 0;
  Scratch& scratch = scratch_;
  auto& queues = scratch.queues;
  scratch.clear();
  scratch.offer(kForward, source, 0);
  scratch.offer(kBackward, target, 0);
  while (!queues[kForward].empty() && !queues[kBackward].empty()) {
    const Way way = queues[kForward].size() <= queues[kBackward].size() ? kForward : kBackward;
    const Way other = opposite(way);
    const std::uint64_t level = queues[way].least(), rest = queues[other].least() + lightest;
    if (level + rest >= best.weight) return;
    const WeightedLists lists = labels_.lists(state_, way);
    lists.for_each(queues[way].take(), nullptr, [&](Vertex v) {
      if (level + rest >= best.weight || scratch.found[way][v] != level) return;
      const Link begin = lists.first[v], end = lists.first[v + 1];
      work_ += end - begin;
      for (Link link = begin; link < end; ++link) {
        const Vertex w = lists.to[link];
        const std::uint64_t distance = level + lists.weights[link];
        if (scratch.has(other, w) && distance + scratch.found[other][w] < best.weight) {
          best.weight = distance + scratch.found[other][w];
          best.landmark = kNone;
          best.ends[way] = v;
          best.ends[other] = w;
        }
        if (distance + rest >= best.weight || w < landmarks) continue;
        if (scratch.offer(way, w, distance) && kTrace) scratch.parents[way][w] = v;
      }
    });
  }
}

// Lowers each of `weights` to that of the shortest walk without landmarks.
void Query::search_from(Way way, Vertex origin, std::span<const Vertex> others,
                        std::span<Weight> weights) {
  const WeightedLists lists = labels_.lists(state_, way);
  LevelQueue& queue = scratch_.queues[way];
  const auto collect = [&] {
    Weight longest = 0;
    for (std::size_t i = 0; i < others.size(); ++i) {
      weights[i] = std::min(weights[i], scratch_.found[way][others[i]]);
      longest = std::max(longest, weights[i]);
    }
    work_ = 0;
    return longest;
  };
  scratch_.clear();
  if (origin < labels_.landmarks) return;
  scratch_.offer(way, origin, 0);
  for (Weight bound = collect(); !queue.empty() && queue.least() < bound;) {
    const std::uint64_t level = queue.least();
    lists.for_each(queue.take(), nullptr, [&](Vertex v) {
      if (scratch_.found[way][v] != level) return;
      work_ += lists.first[v + 1] - lists.first[v];
      for (Link link = lists.first[v]; link < lists.first[v + 1]; ++link) {
        const std::uint64_t distance = level + lists.weights[link];
        if (distance >= bound || lists.to[link] < labels_.landmarks) continue;
        scratch_.offer(way, lists.to[link], distance);
      }
    });
    if (work_ > 2 * others.size()) bound = collect();
  }
  collect();
}

// Follows tight links, depth first, since a cycle of zero weight can be a dead end. It fails only
// on a state that is overwritten.
bool Query::search_for_landmark(Way way, Vertex origin, Vertex landmark) {
  const WeightedLists lists = labels_.lists(state_, way);
  const Cell* cells = labels_.columns[opposite(way)][landmark].in(state_);
  scratch_.clear();
  scratch_.offer(way, origin, 0);
  for (std::vector<Vertex> stack{origin}; !scratch_.has(way, landmark);) {
    if (stack.empty()) return false;
    const Vertex v = stack.back();
    Link link = lists.first[v];
    for (; link < lists.first[v + 1]; ++link) {
      const Vertex w = lists.to[link];
      const bool tight = lists.weights[link] + distance_of(cells[w]) == distance_of(cells[v]);
      if (!tight || !scratch_.offer(way, w, 0)) continue;
      scratch_.parents[way][w] = v;
      stack.push_back(w);
      break;
    }
    if (link == lists.first[v + 1]) stack.pop_back();
  }
  return true;
}

// Appends the arcs by which a search from `origin` reached `end`, in the order of travel.
void Query::append_trace(Way way, Vertex origin, Vertex end, std::vector<Step>& steps) const {
  const std::size_t before = steps.size();
  for (Vertex v = end; v != origin; v = scratch_.parents[way][v]) {
    const Vertex parent = scratch_.parents[way][v];
    const auto [tail, head] = way == kForward ? std::pair(parent, v) : std::pair(v, parent);
    steps.push_back({labels_.links.arc(tail, head), head});
  }
  if (way == kForward) std::reverse(steps.begin() + before, steps.end());
}

Weight Query::distance(Vertex source, Vertex target) {
  if (source == target) return 0;
  Best best = through_landmarks(source, target);
  work_ += 2 * labels_.landmarks;
  search_between<false>(source, target, best);
  return best.weight;
}

Weight Query::walk(Vertex source, Vertex target, std::vector<Step>& steps) {
  if (source == target) return 0;
  scratch_.make_room(labels_.links.vertices, true);
  Best best = through_landmarks(source, target);
  search_between<true>(source, target, best);
  if (best.weight == kUnreachable) return kUnreachable;
  if (best.landmark == kNone) {
    const auto [tail, head] = best.ends;
    append_trace(kForward, source, tail, steps);
    steps.push_back({labels_.links.arc(tail, head), head});
    append_trace(kBackward, target, head, steps);
    return best.weight;
  }
  for (const Way way : kWays) {
    const Vertex origin = way == kForward ? source : target;
    if (!search_for_landmark(way, origin, best.landmark)) return kUnreachable;
    append_trace(way, origin, best.landmark, steps);
  }
  return best.weight;
}

// Among hubs, a thousand searches between pairs cost less than one search for them all. On roads,
// ten cost more. So it goes pair by pair until the rest would cost more than the whole graph.
void Query::one_to_many(Way way, Vertex origin, std::span<const Vertex> others, double* results,
                        std::size_t stride) {
  const auto ends = [&](Vertex other) {
    return way == kForward ? std::pair(origin, other) : std::pair(other, origin);
  };
  const double whole = labels_.links.arcs.size();
  std::size_t done = 0;
  for (work_ = 0; done < others.size(); ++done) {
    if (static_cast<double>(work_) * (others.size() - done) > whole * done) break;
    const auto [source, target] = ends(others[done]);
    results[done * stride] = to_number(distance(source, target));
  }
  if (done == others.size()) return;
  std::vector<Weight> weights;
  for (const Vertex other : others.subspan(done)) {
    const auto [source, target] = ends(other);
    weights.push_back(through_landmarks(source, target).weight);
  }
  search_from(way, origin, others.subspan(done), weights);
  for (const Weight weight : weights) results[done++ * stride] = to_number(weight);
}

}  // namespace roadtide::highway
