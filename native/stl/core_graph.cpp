#include "stl/core_graph.hpp"

#include <optional>
#include <ranges>

namespace roadtide {

const Link& OrientedCore::link(Vertex from, Vertex to) const {
  return *std::ranges::lower_bound(links_[from], to, {}, &Link::other);
}

void OrientedCore::set(const LinkChange& change) {
  const Link* all = links_.items.data();
  links_.items[&link(change.tail, change.head) - all].outward = change.after;
  links_.items[&link(change.head, change.tail) - all].inward = change.after;
}

template <class Visit>
void CoreGraph::for_each_upward_link(Vertex v, const Weight* arcs, const WeightPair* shortcuts,
                                     Visit visit) const {
  thread_local std::vector<std::optional<WeightPair>> by_place;
  by_place.assign(tree_.up_degree(v), std::nullopt);
  const auto offer = [&](std::uint32_t place, unsigned way, Weight weight) {
    if (!by_place[place]) by_place[place] = WeightPair{{kUnreachable, kUnreachable}};
    (*by_place[place])[way] = std::min((*by_place[place])[way], weight);
  };
  for (const ArcEntry entry : tree_.arcs(v)) offer(entry.lane / 2, entry.lane % 2, arcs[entry.arc]);
  for (const Lower lower : tree_.lowers(v) | std::views::reverse) {
    if (lower.vertex < tree_.core) break;
    const Shortcut far = tree_.up_first[lower.vertex];
    if (far == lower.shortcut) continue;
    const std::uint32_t place = tree_.between(v, tree_.up_head[far]) - tree_.up_first[v];
    for (const unsigned way : {kUp, kDown}) {
      offer(place, way, shortcuts[lower.shortcut][1 - way] + shortcuts[far][way]);
    }
  }
  for (std::uint32_t place = 0; place < by_place.size(); ++place) {
    if (by_place[place]) visit(tree_.uppers(v)[place], *by_place[place]);
  }
}

CoreGraph::CoreGraph(const Hierarchy& tree, const Weight* arcs, const WeightPair* shortcuts)
    : tree_(tree) {
  oriented[kDown].links_ = group<Link>(tree.core, [&](auto emit) {
    for (Vertex v = 0; v < tree.core; ++v) {
      for_each_upward_link(v, arcs, shortcuts, [&](Vertex u, WeightPair weights) {
        emit(v, Link{u, weights[kUp], weights[kDown]});
        emit(u, Link{v, weights[kDown], weights[kUp]});
      });
    }
  });
  oriented[kUp] = oriented[kDown];
  for (Link& link : oriented[kUp].links_.items) std::swap(link.outward, link.inward);
}

std::array<CoreWindow, 2> CoreGraph::changes(std::span<const Vertex> deeper_ends,
                                             const Weight* arcs,
                                             const WeightPair* shortcuts) const {
  std::array<CoreWindow, 2> windows;
  const auto note = [&](Vertex tail, Vertex head, Weight before, Weight after) {
    if (after == before) return;
    const auto list = after > before ? &CoreWindow::increases : &CoreWindow::decreases;
    (windows[kDown].*list).push_back({tail, head, before, after});
    (windows[kUp].*list).push_back({head, tail, before, after});
  };
  for (const Vertex v : deeper_ends) {
    for_each_upward_link(v, arcs, shortcuts, [&](Vertex u, WeightPair weights) {
      const Link& stored = oriented[kDown].link(v, u);
      note(v, u, stored.outward, weights[kUp]);
      note(u, v, stored.inward, weights[kDown]);
    });
  }
  return windows;
}

}  // namespace roadtide
