#include "search/landmarks.hpp"

#include "base/threads.hpp"
#include "search/frontier.hpp"

namespace roadtide {
namespace {

// In windows. It exceeds the most landmarks, so one renewal ends before the next begins.
constexpr std::uint32_t kEpoch = 128;
// Tries at finding a large part of the graph that no landmark serves.
constexpr std::size_t kProbes = 4;
// Waking a second thread costs more than repairing after fewer arcs than this.
constexpr std::size_t kFewArcs = 4;

struct FloorStar {
  const PackedView::Arcs& arcs;
  const Weight* floors;

  ArcRun run(Vertex v) const { return arcs.runs[v]; }
  Vertex end(Cell cell) const { return arcs.ends[cell]; }
  Weight weight(Cell cell) const {
    return arcs.numbers[cell] == kNone ? kHole : floors[arcs.numbers[cell]];
  }

  [[gnu::always_inline]] void prefetch(Vertex v) const {
    __builtin_prefetch(arcs.ends.data() + arcs.runs[v].begin);
    __builtin_prefetch(arcs.numbers.data() + arcs.runs[v].begin);
  }
};

}  // namespace

AltLandmarks::AltLandmarks(const Arrays& arrays, StatePlan& plan)
    : graph_(arrays),
      count_(arrays.value<unsigned>("landmarks")),
      width_((count_ + LandmarkBound::kLanes - 1) / LandmarkBound::kLanes * LandmarkBound::kLanes),
      rows_{plan.add<Weight>(graph_.node_capacity() * width_),
            plan.add<Weight>(graph_.node_capacity() * width_)},
      floors_(plan.add<Weight>(arrays.value<Arc>("arcs"))),
      lows_(plan.add<Weight>(floors_.count)),
      schedule_(plan.add<Schedule>(1)) {}

void AltLandmarks::clear_rows(Weight* rows) const {
  for (std::size_t v = 0; v < graph_.node_capacity(); ++v) {
    std::fill_n(std::fill_n(rows + v * width_, count_, kUnreachable), width_ - count_, 0);
  }
}

void AltLandmarks::compute(Draft& draft, std::span<const Weight> weights) const {
  std::ranges::copy(weights, draft.rewrite(floors_));
  std::ranges::copy(weights, draft.rewrite(lows_));
  *draft.rewrite(schedule_) = {0, 0, static_cast<Arc>(weights.size())};
  for (const ArcSide side : kSides) clear_rows(draft.rewrite(rows_[side]));
  for (unsigned landmark = 0; landmark < count_; ++landmark) renew(draft, landmark);
}

void AltLandmarks::inherit(Draft& draft, const AltLandmarks& before, const std::byte* state,
                           const Growth& growth) const {
  for (const auto member : {&AltLandmarks::floors_, &AltLandmarks::lows_}) {
    const std::span older((before.*member).in(state), (before.*member).count);
    Weight* next = std::ranges::copy(older.first(growth.first), draft.rewrite(this->*member)).out;
    std::ranges::copy(older.subspan(growth.first), std::fill_n(next, growth.count, kUnreachable));
  }
  *draft.rewrite(schedule_) = *before.schedule_.in(state);

  std::vector<Cell> origins(graph_.node_capacity(), kNone);
  for (Vertex v = 0; v < graph_.nodes.size(); ++v) origins[graph_.nodes[v]] = growth.numbers[v];
  std::vector<Weight> blank(width_);
  std::fill_n(blank.begin(), count_, kUnreachable);
  parallel_for(2, [&](std::size_t side) {
    const Weight* older = before.rows_[side].in(state);
    Weight* next = draft.rewrite(rows_[side]);
    for (const Cell origin : origins) {
      next = std::copy_n(origin == kNone ? blank.data() : older + origin * width_, width_, next);
    }
  });
}

bool AltLandmarks::update(Draft& draft, std::span<const Weight> weights,
                          const Window& window) const {
  const Editor<Weight> floors = draft.edit(floors_), lows = draft.edit(lows_);
  std::vector<Arc> lowered;
  for (const Change& change : window.decreases) {
    if (change.after >= lows[change.arc]) continue;
    lows[change.arc] = change.after;
    lows.touch(change.arc, 1);
    if (change.after >= floors[change.arc]) continue;
    floors[change.arc] = change.after;
    floors.touch(change.arc, 1);
    lowered.push_back(change.arc);
  }
  if (!lowered.empty()) repair(draft, lowered);

  Schedule schedule = draft.edit(schedule_)[0];
  if (++schedule.windows == kEpoch) {
    schedule.windows = 0;
    // A graph that has grown by a quarter may have better places for its landmarks.
    if (raise_floors(draft, weights) || weights.size() > schedule.arcs + schedule.arcs / 4) {
      schedule = {0, count_, static_cast<Arc>(weights.size())};
    }
  }
  const bool renewing = schedule.due > 0;
  if (renewing) renew(draft, count_ - schedule.due--);
  *draft.rewrite(schedule_) = schedule;
  return renewing || !lowered.empty();
}

// For each column, one search from all the arcs that it now rises too much along.
void AltLandmarks::repair(Draft& draft, std::span<const Arc> lowered) const {
  const Weight* floors = draft.edit(floors_).data;
  const auto repair_side = [&](ArcSide side) {
    const Editor<Weight> rows = draft.edit(rows_[side]);
    const FloorStar star{graph_.sides[side], floors};
    std::vector<VertexQueue> queues(count_);
    const auto lower = [&](unsigned landmark, Vertex v, Weight distance) {
      Weight& entry = rows[v * width_ + landmark];
      if (distance < entry) queues[landmark].push(entry = distance, v);
    };
    for (const Arc arc : lowered) {
      const Vertex near = graph_.end(opposite(side), arc), far = graph_.end(side, arc);
      for (unsigned landmark = 0; landmark < count_; ++landmark) {
        lower(landmark, far, rows[near * width_ + landmark] + floors[arc]);
      }
    }
    for (unsigned landmark = 0; landmark < count_; ++landmark) {
      for (VertexQueue& queue = queues[landmark]; !queue.empty();) {
        const Weight distance = queue.least_key();
        const Vertex v = queue.least();
        queue.pop();
        if (distance != rows[v * width_ + landmark]) continue;
        rows.touch(v * width_ + landmark, 1);
        const ArcRun run = star.run(v);
        for (Cell cell = run.begin; cell < run.end; ++cell) {
          if (const Weight total = distance + star.weight(cell); total < kUnreachable) {
            lower(landmark, star.end(cell), total);
          }
        }
      }
    }
  };
  parallel_ranges(2, lowered.size() < kFewArcs ? 2 : 1, [&](std::size_t begin, std::size_t end) {
    for (std::size_t side = begin; side < end; ++side) repair_side(kSides[side]);
  });
}

// Ends an epoch. The floors rise only if one was well below its arc's weight throughout.
bool AltLandmarks::raise_floors(Draft& draft, std::span<const Weight> weights) const {
  const Editor<Weight> floors = draft.edit(floors_), lows = draft.edit(lows_);
  bool stale = false;
  for (Arc arc = 0; arc < weights.size() && !stale; ++arc) {
    stale = lows[arc] - floors[arc] > floors[arc] / 8;
  }
  if (stale) std::copy_n(lows.data, weights.size(), draft.rewrite(floors_));
  std::ranges::copy(weights, draft.rewrite(lows_));
  return stale;
}

// The vertex farthest from the earlier landmarks, or the far end of a large part that they miss.
// The later ones are not asked, as their columns may have sunk.
Vertex AltLandmarks::choose(Draft& draft, unsigned landmark) const {
  const Weight *from = draft.edit(rows_[kOut]).data, *to = draft.edit(rows_[kIn]).data;
  std::vector<Vertex> missed;
  Vertex farthest = graph_.nodes[0];
  Weight greatest = 0;
  for (const Vertex v : graph_.nodes) {
    Weight nearest = kUnreachable;
    for (unsigned other = 0; other < landmark; ++other) {
      const Weight apart = std::min(from[v * width_ + other], to[v * width_ + other]);
      nearest = std::min(nearest, apart);
    }
    if (nearest == kUnreachable) {
      missed.push_back(v);
    } else if (nearest > greatest) {
      greatest = nearest;
      farthest = v;
    }
  }

  // A part deserves a landmark if it has more vertices than each landmark serves now.
  std::size_t largest = (graph_.nodes.size() - missed.size()) / count_;
  const FloorStar star{graph_.sides[kOut], draft.edit(floors_).data};
  Frontier& frontier = thread_frontiers()[kOut];
  for (std::size_t probe = 0; probe < kProbes && missed.size() / 2 >= largest + 1; ++probe) {
    Vertex last = missed[missed.size() * (2 * probe + 1) / (2 * kProbes)];
    frontier.start(graph_.node_capacity(), last);
    while (!frontier.exhausted()) last = frontier.step(star);
    if (frontier.settled_count() > largest) {
      largest = frontier.settled_count();
      farthest = last;
    }
  }
  return farthest;
}

void AltLandmarks::renew(Draft& draft, unsigned landmark) const {
  if (graph_.nodes.empty()) return;
  const Vertex site = choose(draft, landmark);
  const Weight* floors = draft.edit(floors_).data;
  parallel_for(2, [&](std::size_t side) {
    Frontier& frontier = thread_frontiers()[side];
    frontier.start(graph_.node_capacity(), site);
    while (!frontier.exhausted()) frontier.step(FloorStar{graph_.sides[side], floors});
    const Editor<Weight> rows = draft.edit(rows_[side]);
    for (Vertex v = 0; v < graph_.node_capacity(); ++v) {
      rows[v * width_ + landmark] = frontier.distance(v);
    }
    rows.touch(0, rows_[side].count);
  });
}

}  // namespace roadtide
