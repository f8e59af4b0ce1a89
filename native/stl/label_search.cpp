#include "stl/label_search.hpp"

namespace roadtide {
namespace {

// Stores the new weights, and calls search(i, changes) with those that matter at each depth i.
template <class Search>
void for_each_depth(SearchSpace& space, std::vector<LinkChange> changes, Search search) {
  for (const LinkChange& change : changes) space.graph.set(change);
  for (std::uint32_t i = 0; !changes.empty(); ++i) {
    search(i, changes);
    std::erase_if(changes, [&](const LinkChange& change) { return space.reach(change) == i; });
  }
}

void increase(SearchSpace& space, std::uint32_t i, std::span<const LinkChange> changes) {
  struct Affected {
    Vertex vertex;
    Weight before;
  };
  thread_local std::vector<Affected> affected;
  affected.clear();
  // An affected entry is erased, which also keeps the search from collecting it again.
  const auto tight = [&](Vertex v, Weight via) {
    return space.depth(v) > i && via < kUnreachable && space.row(v)[i] == via;
  };
  for (const LinkChange& change : changes) {
    const Weight via = space.row(change.tail)[i] + change.before;
    if (tight(change.head, via)) affected.push_back({change.head, via});
  }
  for (const Affected& seed : affected) space.write(seed.vertex, i, kUnreachable);
  for (std::size_t next = 0; next < affected.size(); ++next) {
    const auto [v, before] = affected[next];
    for (const Link& link : space.graph.links(v)) {
      if (!tight(link.other, before + link.outward)) continue;
      affected.push_back({link.other, before + link.outward});
      space.write(link.other, i, kUnreachable);
    }
  }
  for (const auto [v, before] : affected) {
    Weight best = kUnreachable;
    for (const Link& link : space.graph.links(v)) {
      if (space.depth(link.other) >= i)
        best = std::min(best, space.row(link.other)[i] + link.inward);
    }
    space.offer(v, i, best);
  }
  space.settle(i);
}

void decrease(SearchSpace& space, std::uint32_t i, std::span<const LinkChange> changes) {
  for (const LinkChange& change : changes) {
    space.offer(change.head, i, space.row(change.tail)[i] + change.after);
  }
  space.settle(i);
}

}  // namespace

void label_search(SearchSpace& space, const CoreWindow& window) {
  for_each_depth(space, window.increases, [&](auto i, const auto& at) { increase(space, i, at); });
  for_each_depth(space, window.decreases, [&](auto i, const auto& at) { decrease(space, i, at); });
}

}  // namespace roadtide
