#pragma once

#include <numeric>
#include <span>
#include <vector>

#include "base/types.hpp"

namespace roadtide {

// Items grouped by a small key: group k is items[first[k]] up to items[first[k + 1]].
template <class Item>
struct Grouped {
  std::vector<std::uint32_t> first;
  std::vector<Item> items;

  std::span<const Item> operator[](std::size_t key) const {
    return {items.data() + first[key], items.data() + first[key + 1]};
  }
};

// Calls for_each(emit) twice; it must call emit(key, item) for the same items both times.
// Each group keeps the order in which its items were emitted.
template <class Item, class ForEach>
Grouped<Item> group(std::size_t keys, ForEach for_each) {
  Grouped<Item> result{std::vector<std::uint32_t>(keys + 2), {}};
  for_each([&](std::size_t key, const Item&) { ++result.first[key + 2]; });
  std::partial_sum(result.first.begin(), result.first.end(), result.first.begin());
  result.items.resize(result.first.back());
  for_each(
      [&](std::size_t key, const Item& item) { result.items[result.first[key + 1]++] = item; });
  result.first.pop_back();
  return result;
}

}  // namespace roadtide
