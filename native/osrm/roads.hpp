// Journeys between points that lie anywhere along a road, on any engine.
//
// A point cuts each open arc of its segment in two, whose weights are whole and add up to the
// arc's. A journey takes the rest of an arc to that arc's own head vertex, and arrives from an
// arc's own tail vertex, so it obeys the turn restrictions at both ends.
#pragma once

#include <memory>
#include <string_view>

#include "graph/directory.hpp"
#include "osrm/segment_tree.hpp"
#include "snapshot/engine.hpp"

namespace roadtide::osrm {

// One way to leave a waypoint and to reach it.
struct Access {
  Arc arc;  // kNone at a junction, where all the numbers below are 0
  Vertex exit, entry;
  Weight before, after;  // the arc's weight on either side of the waypoint
  double fraction;       // of the arc that lies before it
};

struct Waypoint {
  Point input, location;
  double metres;  // between those two
  const Segment* segment;
  std::uint32_t junction;  // the node that it is on, or kNone
  Access accesses[2];
  unsigned count;

  std::span<const Access> ways() const { return {accesses, count}; }
};

// The best of the ways from one waypoint to another.
struct Choice {
  Weight weight = kUnreachable;
  const Access *from = nullptr, *to = nullptr;
  bool direct = false;  // along one arc, and past no junction
};

// `between(i, j)` is the distance from the i-th exit of `source` to the j-th entry of `target`.
template <class Between>
Choice choose(const Waypoint& source, const Waypoint& target, Between between) {
  Choice best;
  for (unsigned i = 0; i < source.count; ++i) {
    for (unsigned j = 0; j < target.count; ++j) {
      const Access &from = source.accesses[i], &to = target.accesses[j];
      const bool direct = from.arc == to.arc && to.arc != kNone && from.fraction <= to.fraction;
      const double total =
          direct ? to.before - from.before : between(i, j) + from.after + to.before;
      if (total < best.weight || (direct && total == best.weight)) {
        best = {static_cast<Weight>(total), &from, &to, direct};
      }
    }
  }
  return best;
}

// An arc of a leg, or the part of it that is driven.
struct Stretch {
  std::uint32_t tail, head;  // nodes
  Weight weight;
  double metres;
};

struct Leg {
  Weight weight;
  double metres;
  std::vector<Stretch> stretches;  // at least one, if asked for and the leg exists
};

class Roads {
 public:
  Roads(std::shared_ptr<const Engine> engine, std::shared_ptr<const Directory> directory,
        Arrays arrays, std::span<const Segment> mainland, std::span<const Segment> islands);

  // Up to `count` waypoints on open segments within `radius` metres, nearest first.
  std::vector<Waypoint> snap(const std::byte* state, Point point, double radius,
                             std::size_t count) const;

  // `version` tells this state from all others of the engine.
  Leg leg(const std::byte* state, std::int64_t version, const Waypoint& source,
          const Waypoint& target, bool with_stretches) const;

  // Row by row, on any number of threads.
  std::vector<Weight> table(const std::byte* state, std::span<const Waypoint> sources,
                            std::span<const Waypoint> targets) const;

  const Engine& engine() const { return *engine_; }
  NodeId id(std::uint32_t node) const { return ids_[node]; }
  Place place(std::uint32_t node) const { return places_[node]; }
  std::string_view name(Arc arc) const;

 private:
  Waypoint waypoint(const Weight* weights, Point input, Match match) const;

  // NaN where only the route itself can tell.
  double quick_metres(const std::byte* state, std::int64_t version, Vertex source,
                      Vertex target) const;

  std::shared_ptr<const Engine> engine_;
  std::shared_ptr<const Directory> directory_;
  Arrays arrays_;
  std::span<const NodeId> ids_;
  std::span<const Place> places_;
  std::span<const std::uint32_t> tails_, heads_, streets_, street_starts_;
  std::span<const float> lengths_;
  std::span<const char> street_text_;
  SegmentTree mainland_, islands_;
  std::uint64_t serial_;  // unlike an address, never used again
};

}  // namespace roadtide::osrm
