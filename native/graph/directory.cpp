#include "graph/directory.hpp"

#include <algorithm>
#include <bit>

#include "base/threads.hpp"

namespace roadtide {

Arrays Directory::build(std::span<const NodeId> ids, std::span<const Vertex> starts,
                        std::span<const Vertex> ends) {
  Hashing home{0, 1, 0};
  std::size_t slots = 0;
  std::vector<NodeId> keys;
  if (!ids.empty()) {
    const auto [least, greatest] = std::ranges::minmax(ids);
    home.base = least;
    if (home(greatest) < 4 * ids.size()) {
      slots = home(greatest) + 1;
    } else {
      slots = std::bit_ceil(2 * ids.size());
      home = {0, 0x9e3779b97f4a7c15, 64u - std::countr_zero(slots)};
      keys.resize(slots);
    }
  }
  std::vector<Vertex> by_slot(slots, kNone), by_start;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    std::size_t slot = home(ids[i]);
    if (!keys.empty()) {
      while (by_slot[slot] != kNone) slot = (slot + 1) % slots;
      keys[slot] = ids[i];
    }
    by_slot[slot] = starts[i];
  }
  if (!std::ranges::equal(starts, ends)) {
    by_start.resize(std::ranges::max(starts) + 1, kNone);
    for (std::size_t i = 0; i < ids.size(); ++i) by_start[starts[i]] = ends[i];
  }
  Arrays result;
  result.put_value("hashing", home);
  result.put("keys", std::move(keys));
  result.put("starts", std::move(by_slot));
  result.put("ends", std::move(by_start));
  return result;
}

Directory::Directory(Arrays structure)
    : arrays(std::move(structure)),
      home(arrays.value<Hashing>("hashing")),
      keys_(arrays.get<NodeId>("keys")),
      starts_(arrays.get<Vertex>("starts")),
      ends_(arrays.get<Vertex>("ends")) {}

bool Directory::starts(std::span<const NodeId> ids, Vertex* vertices) const {
  constexpr std::size_t kAhead = 48;
  bool known = true;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (i + kAhead < ids.size()) {
      if (const std::size_t slot = home(ids[i + kAhead]); slot < starts_.size()) {
        __builtin_prefetch(&starts_[slot]);
        if (!keys_.empty()) __builtin_prefetch(&keys_[slot]);
      }
    }
    vertices[i] = start(ids[i]);
    known &= vertices[i] != kNone;
  }
  return known;
}

bool Directory::ends(std::span<const NodeId> ids, Vertex* vertices) const {
  const bool known = starts(ids, vertices);
  if (!ends_.empty()) {
    for (std::size_t i = 0; i < ids.size(); ++i) vertices[i] = end_of(vertices[i]);
  }
  return known;
}

ArcFinder::ArcFinder(const Directory& directory, std::span<const NodeId> tails,
                     std::span<const NodeId> heads)
    : directory_(directory) {
  std::vector<Vertex> from(tails.size()), to(heads.size());
  if (!directory.starts(tails, from.data()) || !directory.starts(heads, to.data())) {
    throw std::invalid_argument("an arc has an end that is not a node");
  }
  const Vertex keys = from.empty() ? 0 : std::ranges::max(from) + 1;
  exits_ = group<Exit>(keys, [&](auto emit) {
    for (Arc arc = 0; arc < from.size(); ++arc) emit(from[arc], Exit{to[arc], arc});
  });
  for (Vertex v = 0; v < keys; ++v) {
    std::ranges::sort(exits_.items.begin() + exits_.first[v],
                      exits_.items.begin() + exits_.first[v + 1], {}, &Exit::head);
  }
  exits_.items.resize(exits_.items.size() + kFew);  // arc_to reads this far past a group
}

// The exits are narrowed to a few, which are compared without a branch to mispredict.
std::int64_t ArcFinder::arc_to(Vertex head, const Exit* exits, std::uint32_t count) {
  while (count > kFew) {
    const std::uint32_t half = count / 2;
    const bool later = exits[half].head <= head;
    exits += later ? half : 0;
    count = later ? count - half : half;
  }
  std::uint32_t found = 0;
  for (std::uint32_t i = 0; i < kFew; ++i) {
    found |=
        (exits[i].arc + 1) & -static_cast<std::uint32_t>((i < count) & (exits[i].head == head));
  }
  return std::int64_t{found} - 1;
}

void ArcFinder::find(std::span<const NodeId> tails, std::span<const NodeId> heads,
                     std::int64_t* arcs) const {
  constexpr std::size_t kBlock = 4096, kAhead = 48;
  const std::size_t keys = exits_.first.size() - 1;
  parallel_ranges(tails.size(), kBlock, [&](std::size_t begin, std::size_t end) {
    const std::size_t count = end - begin;
    Vertex from[kBlock], to[kBlock];
    std::uint32_t first[kBlock], last[kBlock];
    directory_.starts(tails.subspan(begin, count), from);
    directory_.starts(heads.subspan(begin, count), to);
    for (std::size_t i = 0; i < count; ++i) {
      if (i + kAhead < count && from[i + kAhead] < keys) {
        __builtin_prefetch(&exits_.first[from[i + kAhead]]);
      }
      first[i] = from[i] < keys ? exits_.first[from[i]] : 0;
      last[i] = from[i] < keys ? exits_.first[from[i] + 1] : 0;
    }
    const Exit* exits = exits_.items.data();
    for (std::size_t i = 0; i < count; ++i) {
      if (i + kAhead < count) {
        __builtin_prefetch(exits + first[i + kAhead]);
        __builtin_prefetch(exits + first[i + kAhead] + kFew - 1);
      }
      arcs[begin + i] = arc_to(to[i], exits + first[i], last[i] - first[i]);
    }
  });
}

}  // namespace roadtide
