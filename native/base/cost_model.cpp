#include "base/cost_model.hpp"

#include <algorithm>
#include <cmath>

namespace roadtide {
namespace {

// A size that lost is tried again this rarely, in case the traffic or the machine has changed.
constexpr unsigned kRetryEvery = 64;

std::size_t size_class(std::size_t size) { return 2 * std::log2(size + 1.0); }

void blend(double& mean, double sample) { mean += mean == 0 ? sample : (sample - mean) / 4; }

}  // namespace

bool CostModel::prefers_incremental(std::size_t size) {
  const std::size_t own = size_class(size);
  SizeClass& record = classes_[own];
  // An untried size costs no less than the next smaller one, and no more than the next larger.
  double expected = record.seconds;
  for (std::size_t c = own; expected == 0 && c-- > 0;) expected = classes_[c].seconds;
  for (std::size_t c = own + 1; c < classes_.size(); ++c) {
    if (classes_[c].seconds > 0) expected = std::min(expected, classes_[c].seconds);
  }
  // The first full pass also paid for page faults, which can take several times as long.
  if (full_passes_ == 1 && expected > full_seconds_ / 4) return false;
  if (expected < full_seconds_) return true;
  return ++record.declined % kRetryEvery == 0;
}

void CostModel::record_full(double seconds) {
  ++full_passes_;
  full_seconds_ = std::min(full_seconds_, seconds);  // A faster one is believed at once.
  blend(full_seconds_, seconds);
}

void CostModel::record_incremental(std::size_t size, double seconds) {
  blend(classes_[size_class(size)].seconds, seconds);
}

}  // namespace roadtide
