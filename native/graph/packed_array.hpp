// A packed-memory array (Bender, Demaine and Farach-Colton): elements in order, with holes.
//
// The cells form segments, whose elements stand at their start. Halving the segments again and
// again gives a tree of intervals, each with thresholds of density that narrow towards the root.
// A change that takes its segment past them spreads out the smallest interval that is within its
// own. So a segment is at least a quarter full, and a change moves O(log² n) elements, amortized.
//
// This class only decides which cells are in use. Its owner keeps the columns of data.
#pragma once

#include <algorithm>
#include <vector>

#include "base/types.hpp"

namespace roadtide {

using Cell = std::uint32_t;

// The new contents of an interval of cells.
struct Rebalance {
  struct Move {
    Cell from, to;  // `from` is kNone for the inserted element
  };

  Cell begin, end;          // `end` covers both the old array and the new, if the size has changed
  Cell capacity;            // of the whole array, afterwards
  std::vector<Move> moves;  // all of the interval's elements, in order

  template <class T>
  void apply(std::vector<T>& column, T hole, T inserted) const {
    std::vector<T> next(std::min(end, capacity) - begin, hole);
    for (const auto [from, to] : moves) next[to - begin] = from == kNone ? inserted : column[from];
    column.resize(capacity);
    std::ranges::copy(next, column.begin() + begin);
  }
};

class PackedArray {
 public:
  static constexpr Cell kSegment = 32;

  // Spreads that many elements evenly.
  explicit PackedArray(std::size_t size = 0);
  // Takes up what `counts` gave.
  explicit PackedArray(std::vector<std::uint8_t> counts);

  Cell capacity() const { return counts_.size() * kSegment; }
  const std::vector<std::uint8_t>& counts() const { return counts_; }  // by segment

  // The cells in use, in order.
  std::vector<Cell> cells() const;
  // The last cell in use before `cell`, or kNone.
  Cell previous(Cell cell) const;

  // `after` is a cell in use, or kNone for the front.
  Rebalance insert(Cell after);
  Rebalance erase(Cell cell);

 private:
  struct Interval {
    std::size_t first, last;  // segments; `last` is not among them
  };

  Interval balanced_around(std::size_t segment, std::size_t count) const;
  Rebalance rebalance(Cell cell, bool inserting);
  void spread(Interval interval, std::size_t count);

  template <class Visit>
  void for_each_cell(Interval interval, Visit visit) const {
    for (std::size_t segment = interval.first; segment < interval.last; ++segment) {
      for (Cell i = 0; i < counts_[segment]; ++i) visit(static_cast<Cell>(segment * kSegment + i));
    }
  }

  std::vector<std::uint8_t> counts_;
  std::size_t size_;
};

}  // namespace roadtide
