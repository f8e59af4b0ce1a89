// After every window, the state is byte for byte what a fresh build gives. A column's distances are
// right whichever twins it assumes, so the true twins can be read from them afterwards.
#include "highway/maintainer.hpp"

#include "base/threads.hpp"
#include "highway/engine.hpp"

namespace roadtide::highway {
namespace {

// "auto" computes everything if a window has more than one arc in this many, and computes a column
// if the search reaches more than one vertex in this many.
constexpr std::size_t kArcsPerChange = 64, kVerticesPerAffected = 8;

}  // namespace

template <class Task>
void HighwayMaintainer::for_each_column(Draft& draft, const Twins& twins, Task task) const {
  const auto lists = [&](Way way) {
    return WeightedLists{labels_.links.lists[way], draft.edit(labels_.weights[way]).data};
  };
  const WeightedLists both[] = {lists(kForward), lists(kBackward)};
  const Vertex landmarks = labels_.landmarks;
  parallel_for(2 * landmarks, [&](std::size_t i) {
    const Way way = kWays[i / landmarks];
    const Vertex r = i % landmarks;
    task(way, Column{both[way], both[opposite(way)], r, landmarks, twins[r]});
  });
}

void HighwayMaintainer::count(ZeroArcs& zero, Arc arc, int by) const {
  const auto& [tails, heads] = labels_.links.origins;
  zero.anywhere += by;
  if (std::min(tails[arc], heads[arc]) < labels_.landmarks) zero.at_landmarks += by;
}

HighwayMaintainer::Twins HighwayMaintainer::no_twins() const {
  Twins twins(labels_.landmarks);
  for (Vertex r = 0; r < twins.size(); ++r) twins[r] = std::uint64_t{1} << r;
  return twins;
}

HighwayMaintainer::Twins HighwayMaintainer::find_twins(Draft& draft) const {
  Twins twins = no_twins();
  if (draft.edit(labels_.zero_arcs)[0].at_landmarks == 0) return twins;
  for (Vertex r = 0; r < twins.size(); ++r) {
    const Cell* from = draft.edit(labels_.columns[kForward][r]).data;
    const Cell* to = draft.edit(labels_.columns[kBackward][r]).data;
    for (Vertex other = 0; other < twins.size(); ++other) {
      twins[r] |= std::uint64_t{distance_of(from[other] | to[other]) == 0} << other;
    }
  }
  return twins;
}

void HighwayMaintainer::follow_twins(Draft& draft, const Twins& assumed) const {
  const Twins twins = find_twins(draft);
  if (twins == assumed) return;
  for_each_column(draft, twins, [&](Way way, const Column& column) {
    if (column.twins == assumed[column.landmark]) return;
    column.compute(draft.rewrite(labels_.columns[way][column.landmark]));
  });
}

void HighwayMaintainer::compute(Draft& draft) {
  const Links& links = labels_.links;
  const Weight* weights = draft.edit(arc_weights_).data;
  Weight* forward = draft.rewrite(labels_.weights[kForward]);
  Weight* backward = draft.rewrite(labels_.weights[kBackward]);
  ZeroArcs& zero = *draft.rewrite(labels_.zero_arcs) = {};
  // Forward links ascend by tail, as each backward list does.
  std::vector<Link> next(links.lists[kBackward].first.begin(), links.lists[kBackward].first.end());
  for (Link link = 0; link < links.arcs.size(); ++link) forward[link] = weights[links.arcs[link]];
  for (Link link = 0; link < links.arcs.size(); ++link) {
    backward[next[links.lists[kForward].to[link]]++] = forward[link];
    if (forward[link] == 0) count(zero, links.arcs[link], 1);
  }
  const Twins twins = no_twins();
  for_each_column(draft, twins, [&](Way way, const Column& column) {
    column.compute(draft.rewrite(labels_.columns[way][column.landmark]));
  });
  follow_twins(draft, twins);
}

std::string_view HighwayMaintainer::update(Draft& draft, const Window& window,
                                           std::string_view strategy) {
  const Links& links = labels_.links;
  const bool automatic = strategy == "auto";
  if (automatic && window.size() > 1 + links.arcs.size() / kArcsPerChange) {
    compute(draft);
    return "recompute";
  }
  const Twins twins = find_twins(draft);
  const Editor<ZeroArcs> zero = draft.edit(labels_.zero_arcs);
  const ZeroArcs zero_before = zero[0];
  window.for_each([&](const Change& change) {
    if (change.before == 0 || change.after == 0) count(zero[0], change.arc, change.after ? -1 : 1);
  });
  zero.touch(0, 1);

  std::vector<LinkChange> changes[2];
  for (const Way way : kWays) {
    const Editor<Weight> weights = draft.edit(labels_.weights[way]);
    window.for_each([&](const Change& change) {
      const Link link = links.link(way, change.arc);
      weights[link] = change.after;
      weights.touch(link, 1);
      changes[way].push_back({links.origins[way][change.arc], links.lists[way].to[link],
                              std::min(change.before, change.after), change.after > change.before});
    });
  }

  // A vertex on a cycle of zero weight through a landmark is covered by way of itself. The improved
  // search would take that for a second shortest walk, and miss the loss of the only one.
  const bool basic = strategy == "basic" || zero_before.at_landmarks || zero[0].at_landmarks;
  const BatchSearch search = basic ? BatchSearch::kBasic : BatchSearch::kImproved;
  const std::size_t most = links.vertices / (automatic ? kVerticesPerAffected : 1);
  for_each_column(draft, twins, [&](Way way, const Column& column) {
    const Region<Cell> region = labels_.columns[way][column.landmark];
    if (!column.update(draft.edit(region), changes[way], search, most)) {
      column.compute(draft.rewrite(region));
    }
  });
  follow_twins(draft, twins);
  return basic ? "basic" : "improved";
}

std::string_view HighwayMaintainer::carry_over(Draft& draft, const Engine& before,
                                               const std::byte* state, const Growth& growth,
                                               const Window& window) {
  const Labelling& older = dynamic_cast<const HighwayEngine&>(before).labels();
  // A graph had fewer vertices than it may have landmarks.
  if (older.landmarks != labels_.landmarks) {
    return Maintainer::carry_over(draft, before, state, growth, window);
  }
  // The older state, in which the added arcs are closed and the added vertices out of reach.
  *draft.rewrite(labels_.zero_arcs) = *older.zero_arcs.in(state);
  parallel_for(2, [&](std::size_t way) {
    std::vector<Link> added(growth.count);
    for (Arc i = 0; i < growth.count; ++i)
      added[i] = labels_.links.link(Way(way), growth.first + i);
    std::ranges::sort(added);
    const Weight* from = older.weights[way].in(state);
    Weight* to = draft.rewrite(labels_.weights[way]);
    Link copied = 0;
    for (Arc i = 0; i < growth.count; ++i) {
      *std::copy(from + copied, from + added[i] - i, to + copied + i) = kUnreachable;
      copied = added[i] - i;
    }
    std::copy(from + copied, from + older.weights[way].count, to + copied + growth.count);
  });
  for_each_column(draft, no_twins(), [&](Way way, const Column& column) {
    const Region<Cell> from = older.columns[way][column.landmark];
    const Region<Cell> to = labels_.columns[way][column.landmark];
    Cell* rest = std::copy_n(from.in(state), from.count, draft.rewrite(to));
    std::fill_n(rest, to.count - from.count, kNoWalk);
  });
  return update(draft, window, "auto");
}

}  // namespace roadtide::highway
