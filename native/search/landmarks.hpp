// Bounds from landmarks and the triangle inequality (ALT).
//
// Each arc has a floor, which is never above its weight. Each landmark has a column of distances
// from it and one of distances to it, and along an arc no column rises by more than the floor.
// That alone makes the bounds valid. So an increase, and its undoing, cost nothing here; a weight
// that falls below its floor lowers the floor, and the columns as far as they must follow.
//
// Floors would only ever sink. So after each epoch of windows they rise to that epoch's lowest
// weights, and if that matters, the next windows each choose and measure one landmark anew.
#pragma once

#include <algorithm>

#include "graph/packed_graph.hpp"
#include "snapshot/engine.hpp"

namespace roadtide {

struct LandmarkBound {
  // Rows are padded with zeros to a multiple of this.
  static constexpr std::size_t kLanes = 8;

  const Weight *from, *to;
  std::size_t width;

  Weight operator()(Vertex a, Vertex b) const {
    const Weight *from_a = from + a * width, *from_b = from + b * width;
    const Weight *to_a = to + a * width, *to_b = to + b * width;
    std::int32_t best = 0;
    for (std::size_t i = 0; i < width / kLanes * kLanes; ++i) {
      best = std::max(best, std::max(static_cast<std::int32_t>(from_b[i] - from_a[i]),
                                     static_cast<std::int32_t>(to_a[i] - to_b[i])));
    }
    return best;
  }
};

class AltLandmarks {
 public:
  AltLandmarks(const Arrays& arrays, StatePlan& plan);

  LandmarkBound bound(const std::byte* state) const {
    return {rows_[kOut].in(state), rows_[kIn].in(state), width_};
  }

  // `weights` are the new ones, by arc.
  void compute(Draft& draft, std::span<const Weight> weights) const;
  // Returns whether the columns needed any work.
  bool update(Draft& draft, std::span<const Weight> weights, const Window& window) const;
  // Takes over the state from before a growth, in which the added arcs are closed.
  void inherit(Draft& draft, const AltLandmarks& before, const std::byte* state,
               const Growth& growth) const;

 private:
  struct Schedule {
    std::uint32_t windows;  // of this epoch
    std::uint32_t due;      // landmarks that are still to be renewed
    Arc arcs;               // how many there were at the last renewal
  };

  void repair(Draft& draft, std::span<const Arc> lowered) const;
  bool raise_floors(Draft& draft, std::span<const Weight> weights) const;
  Vertex choose(Draft& draft, unsigned landmark) const;
  void renew(Draft& draft, unsigned landmark) const;
  void clear_rows(Weight* rows) const;

  PackedView graph_;
  unsigned count_;
  std::size_t width_;
  std::array<Region<Weight>, 2> rows_;  // by side, then cell: from the landmarks, and to them
  Region<Weight> floors_, lows_;        // by arc; `lows_` has this epoch's lowest weights
  Region<Schedule> schedule_;
};

}  // namespace roadtide
