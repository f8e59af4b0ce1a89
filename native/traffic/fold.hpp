// The traffic state: a fold of the log of updates.
//
// `Fold::apply` never sees the clock, and `Fold::read` never writes the columns. So the columns
// depend on the log alone, wherever windows were cut, and expiry masks a value without erasing it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "traffic/expiries.hpp"
#include "traffic/update.hpp"

namespace roadtide::traffic {

// Per arc. An infinite weight is impassable.
struct Roads {
  std::span<const double> built;
  std::span<const double> lengths;  // Metres. Empty or NaN where unknown.
  bool in_milliseconds;
};

// Per arc: all that has to outlive a process.
struct StateColumns {
  std::span<double> weights;     // As reported, whether or not expired or closed since.
  std::span<Time> weight_times;  // Of the last absolute value.
  std::span<Time> weight_expiries;
  std::span<Time> closure_times;     // Of the last `closed` or `reset`.
  std::span<Time> closure_expiries;  // The arc is closed before this time; kNoTime when open.
};

// Valid updates, each with a time. The arc is negative where the network does not have it.
struct UpdateColumns {
  std::span<const Arc> arcs;
  std::span<const std::uint8_t> effects;
  std::span<const double> values;
  std::span<const Time> times;
  std::span<const double> ttls;  // Seconds, or NaN.
};

struct Folded {
  std::int64_t applied = 0;
  std::int64_t stale = 0;
  Time newest = kNoTime;  // Of those applied.
  std::vector<std::int64_t> rejected_rows;
  std::vector<std::uint8_t> problems;
};

struct Changes {
  std::vector<Arc> arcs;
  std::vector<double> weights;
};

class Fold {
 public:
  // `default_ttl` is in seconds, or NaN. The first `read` gives every arc with an expiry.
  Fold(Roads roads, StateColumns state, double default_ttl);

  Folded apply(const UpdateColumns& updates);

  // The weights at `now` of the arcs that were updated, or had an expiry, since the last call.
  Changes read(Time now);

  // The first expiry after the last `read`, or kNever.
  Time next_expiry() const { return expiries_.first_time(); }

 private:
  struct Outcome {
    bool applied = false;
    Problem problem = Problem::kNone;
  };

  // Inlined by force: GCC drops the call to a function that only prefetches.
  [[gnu::always_inline]] void prefetch(Arc arc) const;
  [[gnu::always_inline]] Outcome apply_one(Arc arc, Field effect, double value, Time time,
                                           double ttl);
  Outcome set_speed(Arc arc, double speed, Time time, Time expiry);
  Outcome add_delta(Arc arc, double delta, Time time, Time expiry);
  bool set_weight(Arc arc, double weight, Time time, Time expiry);
  bool set_closure(Arc arc, Time time, Time expiry);
  double unclosed_weight(Arc arc, Time time) const;
  Time expiry_after(Arc arc, Time time) const;
  void touch(Arc arc);
  void touch_all_that_expire();

  Roads roads_;
  StateColumns state_;
  double default_ttl_;
  Time now_ = kNoTime;
  std::vector<bool> is_touched_;
  std::vector<Arc> touched_;
  Expiries expiries_;
};

}  // namespace roadtide::traffic
