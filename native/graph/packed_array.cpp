#include "graph/packed_array.hpp"

#include <cmath>
#include <numeric>

namespace roadtide {
namespace {

// Densities. Searches pay for every hole, so these are higher than the customary ones, and the
// capacity follows the size instead of doubling.
constexpr double kSegmentLeast = 0.25, kRootLeast = 0.5, kFresh = 0.75, kRootMost = 0.875;

std::size_t segments_for(std::size_t size) {
  return std::max<std::size_t>(1, std::ceil(size / (kFresh * PackedArray::kSegment)));
}

// `depth` runs from 0 at the root to 1 at a segment.
bool within_thresholds(std::size_t count, std::size_t segments, double depth) {
  const double density = static_cast<double>(count) / (segments * PackedArray::kSegment);
  return density >= std::lerp(kRootLeast, kSegmentLeast, depth) &&
         density <= std::lerp(kRootMost, 1.0, depth);
}

}  // namespace

PackedArray::PackedArray(std::size_t size) : counts_(segments_for(size)), size_(size) {
  spread({0, counts_.size()}, size);
}

PackedArray::PackedArray(std::vector<std::uint8_t> counts)
    : counts_(std::move(counts)),
      size_(std::accumulate(counts_.begin(), counts_.end(), std::size_t{0})) {}

std::vector<Cell> PackedArray::cells() const {
  std::vector<Cell> used;
  used.reserve(size_);
  for_each_cell({0, counts_.size()}, [&](Cell cell) { used.push_back(cell); });
  return used;
}

Cell PackedArray::previous(Cell cell) const {
  if (cell == 0 || size_ == 0) return kNone;
  const Cell segment = (cell - 1) / kSegment;
  return std::min(cell, segment * kSegment + counts_[segment]) - 1;
}

Rebalance PackedArray::insert(Cell after) { return rebalance(after, true); }
Rebalance PackedArray::erase(Cell cell) { return rebalance(cell, false); }

// The smallest interval that is within its thresholds once the segment holds `count`, or the root.
PackedArray::Interval PackedArray::balanced_around(std::size_t segment, std::size_t count) const {
  Interval path[32] = {{0, counts_.size()}};
  unsigned height = 0;
  for (; path[height].last - path[height].first > 1; ++height) {
    const auto [first, last] = path[height];
    const std::size_t middle = (first + last) / 2;
    path[height + 1] = segment < middle ? Interval{first, middle} : Interval{middle, last};
  }
  for (unsigned depth = height; depth > 0; --depth) {
    const auto [first, last] = path[depth];
    const std::size_t total =
        std::accumulate(counts_.begin() + first, counts_.begin() + last, count) - counts_[segment];
    if (within_thresholds(total, last - first, 1.0 * depth / height)) return path[depth];
  }
  return path[0];
}

Rebalance PackedArray::rebalance(Cell cell, bool inserting) {
  const int change = inserting ? 1 : -1;
  const std::size_t segment = cell == kNone ? 0 : cell / kSegment;
  size_ += change;
  const bool resizing = !within_thresholds(size_, counts_.size(), 0);
  Interval interval =
      resizing ? Interval{0, counts_.size()} : balanced_around(segment, counts_[segment] + change);

  Rebalance result{};
  result.moves.reserve((interval.last - interval.first) * kSegment);
  if (cell == kNone) result.moves.push_back({kNone, 0});
  for_each_cell(interval, [&](Cell from) {
    if (from != cell || inserting) result.moves.push_back({from, 0});
    if (from == cell && inserting) result.moves.push_back({kNone, 0});
  });
  result.begin = interval.first * kSegment;
  result.end = interval.last * kSegment;
  if (resizing) {
    counts_.resize(interval.last = segments_for(size_));
    result.end = std::max(result.end, capacity());
  }
  result.capacity = capacity();
  spread(interval, result.moves.size());
  auto move = result.moves.begin();
  for_each_cell(interval, [&](Cell to) { (move++)->to = to; });
  return result;
}

void PackedArray::spread(Interval interval, std::size_t count) {
  const std::size_t segments = interval.last - interval.first;
  for (std::size_t i = 0; i < segments; ++i) {
    counts_[interval.first + i] = (i + 1) * count / segments - i * count / segments;
  }
}

}  // namespace roadtide
