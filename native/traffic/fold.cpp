#include "traffic/fold.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace roadtide::traffic {
namespace {

constexpr double kImpassable = std::numeric_limits<double>::infinity();

constexpr std::size_t kAhead = 48;  // Rows between the fetch of an arc's state and its use.

Time expiry_of(Time time, double ttl) {
  const double milliseconds = ttl * 1000;
  if (std::isnan(ttl) || milliseconds > kLastTime) return kNever;
  return time + std::llrint(milliseconds);
}

}  // namespace

Fold::Fold(Roads roads, StateColumns state, double default_ttl)
    : roads_(roads),
      state_(state),
      default_ttl_(default_ttl),
      is_touched_(roads.built.size()),
      expiries_(roads.built.size()) {
  for (const std::size_t size :
       {state.weights.size(), state.weight_times.size(), state.weight_expiries.size(),
        state.closure_times.size(), state.closure_expiries.size(),
        roads.lengths.empty() ? roads.built.size() : roads.lengths.size()}) {
    if (size != roads.built.size()) throw std::invalid_argument("columns differ in length");
  }
  touch_all_that_expire();
}

Folded Fold::apply(const UpdateColumns& updates) {
  Folded folded;
  for (std::size_t row = 0; row < updates.arcs.size(); ++row) {
    if (row + kAhead < updates.arcs.size()) prefetch(updates.arcs[row + kAhead]);
    const Arc arc = updates.arcs[row];
    const Time time = updates.times[row];
    const Outcome outcome = apply_one(arc, static_cast<Field>(updates.effects[row]),
                                      updates.values[row], time, updates.ttls[row]);
    if (outcome.applied) {
      touch(arc);
      ++folded.applied;
      folded.newest = std::max(folded.newest, time);
    } else if (outcome.problem == Problem::kNone) {
      ++folded.stale;
    } else {
      folded.rejected_rows.push_back(static_cast<std::int64_t>(row));
      folded.problems.push_back(static_cast<std::uint8_t>(outcome.problem));
    }
  }
  return folded;
}

Changes Fold::read(Time now) {
  if (now < now_) touch_all_that_expire();  // The clock was set back.
  now_ = now;
  while (expiries_.first_time() <= std::min(now, kNever - 1)) {
    touch(expiries_.first_arc());
    expiries_.set(expiries_.first_arc(), kNever);
  }
  Changes changes{std::exchange(touched_, {}), {}};
  changes.weights.reserve(changes.arcs.size());
  for (std::size_t row = 0; row < changes.arcs.size(); ++row) {
    if (row + kAhead < changes.arcs.size()) {
      const Arc coming = changes.arcs[row + kAhead];
      __builtin_prefetch(&state_.closure_expiries[coming]);
      __builtin_prefetch(&state_.weight_expiries[coming]);
      __builtin_prefetch(&state_.weights[coming]);
      expiries_.prefetch(coming);
    }
    const Arc arc = changes.arcs[row];
    is_touched_[arc] = false;
    const bool closed = now < state_.closure_expiries[arc];
    changes.weights.push_back(closed ? kImpassable : unclosed_weight(arc, now));
    expiries_.set(arc, expiry_after(arc, now));
  }
  return changes;
}

inline void Fold::prefetch(Arc arc) const {
  if (arc < 0 || arc >= std::ssize(roads_.built)) return;
  __builtin_prefetch(&state_.weight_times[arc], 1);
  __builtin_prefetch(&state_.weights[arc], 1);
  __builtin_prefetch(&state_.weight_expiries[arc], 1);
}

inline Fold::Outcome Fold::apply_one(Arc arc, Field effect, double value, Time time, double ttl) {
  if (arc < 0 || arc >= std::ssize(roads_.built)) return {.problem = Problem::kUnknownArc};
  if (time < 0 || time > kLastTime) return {.problem = Problem::kBadTime};
  const Time expiry = expiry_of(time, std::isnan(ttl) && effect != kClosed ? default_ttl_ : ttl);
  switch (effect) {
    case kWeight:
      return {set_weight(arc, value, time, expiry)};
    case kSeconds:
      if (!roads_.in_milliseconds) return {.problem = Problem::kWrongUnit};
      return {set_weight(arc, std::rint(value * 1000), time, expiry)};
    case kSpeed:
      return set_speed(arc, value, time, expiry);
    case kDelta:
      return add_delta(arc, value, time, expiry);
    case kClosed:
      return {set_closure(arc, time, value != 0 ? expiry : kNoTime)};
    case kReset: {
      // A value and an opening at once, each of which may be stale by itself.
      const bool restored = set_weight(arc, roads_.built[arc], time, kNever);
      const bool opened = set_closure(arc, time, kNoTime);
      return {restored || opened};
    }
    default:
      return {.problem = Problem::kNoEffect};
  }
}

Fold::Outcome Fold::set_speed(Arc arc, double speed, Time time, Time expiry) {
  if (speed == 0) return {set_weight(arc, kImpassable, time, expiry)};
  if (!roads_.in_milliseconds) return {.problem = Problem::kWrongUnit};
  if (roads_.lengths.empty() || std::isnan(roads_.lengths[arc])) {
    return {.problem = Problem::kNoLength};
  }
  const double weight = std::rint(roads_.lengths[arc] * 3600 / speed);
  if (weight > kMaxWeight) return {.problem = Problem::kTooSlow};
  return {set_weight(arc, weight, time, expiry)};
}

Fold::Outcome Fold::add_delta(Arc arc, double delta, Time time, Time expiry) {
  if (time < state_.weight_times[arc]) return {};
  const double weight = unclosed_weight(arc, time) + delta;
  if (weight == kImpassable) return {.problem = Problem::kDeltaOnImpassable};
  if (weight < 0 || weight > kMaxWeight) return {.problem = Problem::kDeltaOutOfRange};
  state_.weights[arc] = weight;
  state_.weight_expiries[arc] = expiry;
  return {true};
}

bool Fold::set_weight(Arc arc, double weight, Time time, Time expiry) {
  if (time < state_.weight_times[arc]) return false;
  state_.weights[arc] = weight;
  state_.weight_times[arc] = time;
  state_.weight_expiries[arc] = expiry;
  return true;
}

bool Fold::set_closure(Arc arc, Time time, Time expiry) {
  if (time < state_.closure_times[arc]) return false;
  state_.closure_times[arc] = time;
  state_.closure_expiries[arc] = expiry;
  return true;
}

double Fold::unclosed_weight(Arc arc, Time time) const {
  return time < state_.weight_expiries[arc] ? state_.weights[arc] : roads_.built[arc];
}

Time Fold::expiry_after(Arc arc, Time time) const {
  Time first = kNever;
  for (const Time expiry : {state_.weight_expiries[arc], state_.closure_expiries[arc]}) {
    if (expiry > time) first = std::min(first, expiry);
  }
  return first;
}

void Fold::touch(Arc arc) {
  if (is_touched_[arc]) return;
  is_touched_[arc] = true;
  touched_.push_back(arc);
}

void Fold::touch_all_that_expire() {
  for (Arc arc = 0; arc < std::ssize(roads_.built); ++arc) {
    if (expiry_after(arc, kNoTime) != kNever) touch(arc);
  }
}

}  // namespace roadtide::traffic
