#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "base/types.hpp"

namespace roadtide {

// A set of small numbers that doubles as a queue in ascending or descending order.
class Bitset {
 public:
  explicit Bitset(std::size_t size) : words_(size / 64 + 1) {}

  bool contains(std::uint32_t i) const { return words_[i / 64] >> (i % 64) & 1; }
  void insert(std::uint32_t i) { words_[i / 64] |= std::uint64_t{1} << (i % 64); }
  void erase(std::uint32_t i) { words_[i / 64] &= ~(std::uint64_t{1} << (i % 64)); }
  void clear() { std::ranges::fill(words_, 0); }

  // Removes the least member, or returns kNone. No member may be below `from`.
  std::uint32_t take_least(std::uint32_t from) {
    for (std::size_t w = from / 64; w < words_.size(); ++w) {
      if (words_[w]) return take(w * 64 + std::countr_zero(words_[w]));
    }
    return kNone;
  }

  // Removes the greatest member, or returns kNone. No member may be above `from`.
  std::uint32_t take_greatest(std::uint32_t from) {
    for (std::size_t w = from / 64 + 1; w-- > 0;) {
      if (words_[w]) return take(w * 64 + 63 - std::countl_zero(words_[w]));
    }
    return kNone;
  }

 private:
  std::uint32_t take(std::size_t i) {
    erase(i);
    return i;
  }

  std::vector<std::uint64_t> words_;
};

}  // namespace roadtide
