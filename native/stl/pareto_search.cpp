#include "stl/pareto_search.hpp"

#include "base/weights.hpp"

namespace roadtide {

template <class Visit>
void ParetoSearch::search(const LinkChange& change, Weight weight, Visit visit) {
  // A cycle of zero weight can lead back to the tail, and change its row.
  const auto reach = static_cast<Depth>(space_.reach(change));
  tail_row_.assign(space_.row(change.tail), space_.row(change.tail) + reach + 1);
  affected_.clear();
  queue_.push({weight, change.head, 0, reach});
  while (!queue_.empty()) {
    const Path path = queue_.top();
    queue_.pop();
    const Vertex v = path.end;
    // A vertex's entry for itself stays 0.
    const std::uint32_t begin = std::max(path.first, handled_[v]);
    const std::uint32_t end = std::min(path.last + 1u, space_.depth(v));
    if (begin >= end) continue;
    if (handled_[v] == 0) reached_.push_back(v);
    handled_[v] = end;

    std::uint32_t first = kNone, last = 0;
    for (std::uint32_t i = begin; i < end; ++i) {
      if (!visit(v, i, path.length + tail_row_[i])) continue;
      first = std::min(first, i);
      last = i;
    }
    if (first == kNone) continue;
    affected_.push_back({path.length, v, static_cast<Depth>(first), static_cast<Depth>(last)});
    for (const Link& link : space_.graph.links(v)) {
      const Weight length = add(path.length, link.outward);
      if (length == kUnreachable || handled_[link.other] > last) continue;
      queue_.push({length, link.other, affected_.back().first, affected_.back().last});
    }
  }
  for (const Vertex v : reached_) handled_[v] = 0;
  reached_.clear();
}

void ParetoSearch::decrease(const LinkChange& change) {
  space_.graph.set(change);
  search(change, change.after, [&](Vertex v, std::uint32_t i, Weight through) {
    if (through >= space_.row(v)[i]) return false;
    space_.write(v, i, through);
    return true;
  });
}

void ParetoSearch::increase(const LinkChange& change) {
  search(change, change.before, [&](Vertex v, std::uint32_t i, Weight through) {
    if (through != space_.row(v)[i] || through == kUnreachable) return false;
    space_.write(v, i, add(through, change.after - change.before));
    return true;
  });
  space_.graph.set(change);

  // The raised entries are upper bounds. Where a neighbour offers less, spread that.
  std::vector<std::pair<std::uint32_t, Vertex>> improved;
  for (const Path& span : affected_) {
    const Weight* own = space_.row(span.end);
    for (const Link& link : space_.graph.links(span.end)) {
      const Weight* other = space_.row(link.other);
      const std::uint32_t last = std::min<std::uint32_t>(span.last, space_.depth(link.other));
      for (std::uint32_t i = span.first; i <= last; ++i) {
        if (other[i] + link.inward >= own[i]) continue;
        space_.write(span.end, i, other[i] + link.inward);
        improved.emplace_back(i, span.end);
      }
    }
  }
  const auto by_depth = group<Vertex>(space_.reach(change) + 1, [&](auto emit) {
    for (const auto& [i, v] : improved) emit(i, v);
  });
  for (std::uint32_t i = 0; i <= space_.reach(change); ++i) {
    for (const Vertex v : by_depth[i]) space_.enqueue(v, i);
    space_.settle(i);
  }
}

void ParetoSearch::apply(const CoreWindow& window) {
  for (const LinkChange& change : window.increases) increase(change);
  for (const LinkChange& change : window.decreases) decrease(change);
}

}  // namespace roadtide
