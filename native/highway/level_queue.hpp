// A radix heap that gives out all vertices of the least distance at once, so that Dijkstra's
// algorithm costs what a breadth-first search does where weights are equal. Bucket b holds the
// distances whose highest bit that differs from the last level's is b - 1.
#pragma once

#include <algorithm>
#include <bit>
#include <numeric>
#include <span>
#include <vector>

#include "base/types.hpp"

namespace roadtide::highway {

class LevelQueue {
 public:
  struct Entry {
    Weight distance;
    Vertex vertex;
  };

  bool empty() const { return filled_ == 0; }
  std::size_t size() const { return size_; }

  void clear() {
    for (; filled_; filled_ &= filled_ - 1) buckets_[std::countr_zero(filled_)].clear();
    level_ = size_ = 0;
  }

  // The distance is below kUnreachable, and not below the last that least() gave.
  void push(Weight distance, Vertex vertex) {
    place({distance, vertex});
    ++size_;
  }

  // Only if it is not empty.
  Weight least() {
    if (filled_ & 1) return level_;
    std::vector<Entry>& bucket = buckets_[std::countr_zero(filled_)];
    filled_ &= filled_ - 1;
    const auto [low, high] = std::ranges::minmax(bucket, {}, &Entry::distance);
    level_ = low.distance;
    if (low.distance == high.distance) {
      bucket.swap(buckets_[0]);
      filled_ |= 1;
    }
    for (const Entry entry : bucket) place(entry);
    bucket.clear();
    return level_;
  }

  // Removes the entries at least(). They stay valid until the next call.
  std::span<const Entry> take() {
    least();
    taken_.clear();
    if (buckets_[0].size() < kPieces) {
      taken_.swap(buckets_[0]);
    } else {
      take_in_rough_order(buckets_[0]);
    }
    filled_ &= ~1u;
    size_ -= taken_.size();
    return taken_;
  }

 private:
  static constexpr unsigned kPieceBits = 11, kPieces = 1 << kPieceBits;

  // By the vertices' leading bits, so that a wide level reads the graph from end to end.
  void take_in_rough_order(std::vector<Entry>& level) {
    Vertex bits = kPieces - 1;
    for (const Entry entry : level) bits |= entry.vertex;
    const unsigned shift = std::bit_width(bits) - kPieceBits;
    std::uint32_t next[kPieces + 1] = {};
    for (const Entry entry : level) ++next[(entry.vertex >> shift) + 1];
    std::partial_sum(next, next + kPieces, next);
    taken_.resize(level.size());
    for (const Entry entry : level) taken_[next[entry.vertex >> shift]++] = entry;
    level.clear();
  }

  void place(Entry entry) {
    const unsigned bucket = std::bit_width(entry.distance ^ level_);
    buckets_[bucket].push_back(entry);
    filled_ |= 1u << bucket;
  }

  std::vector<Entry> buckets_[32], taken_;
  std::uint32_t filled_ = 0;  // a bit for each bucket
  Weight level_ = 0;
  std::size_t size_ = 0;
};

}  // namespace roadtide::highway
