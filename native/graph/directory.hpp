// From the user's node ids to vertices, and from pairs of them to arcs.
#pragma once

#include <span>

#include "base/arrays.hpp"
#include "graph/grouped.hpp"

namespace roadtide {

// Ids that fill most of a range index a table directly; others are hashed. A node where turns are
// restricted is several vertices: journeys start at one of them, and end at another.
class Directory {
 public:
  static Arrays build(std::span<const NodeId> ids, std::span<const Vertex> starts,
                      std::span<const Vertex> ends);

  explicit Directory(Arrays structure);

  // Both give kNone for an unknown id.
  Vertex start(NodeId id) const {
    std::size_t slot = home(id);
    if (keys_.empty()) return slot < starts_.size() ? starts_[slot] : kNone;
    while (starts_[slot] != kNone && keys_[slot] != id) slot = (slot + 1) & (keys_.size() - 1);
    return starts_[slot];
  }
  Vertex end(NodeId id) const { return end_of(start(id)); }

  // Many at once. Both return whether every id is known.
  bool starts(std::span<const NodeId> ids, Vertex* vertices) const;
  bool ends(std::span<const NodeId> ids, Vertex* vertices) const;

  const Arrays arrays;

 private:
  struct Hashing {
    std::uint64_t base, multiplier, shift;

    std::size_t operator()(NodeId id) const {
      return (static_cast<std::uint64_t>(id) - base) * multiplier >> shift;
    }
  };

  Vertex end_of(Vertex start) const { return start < ends_.size() ? ends_[start] : start; }

  Hashing home;
  std::span<const NodeId> keys_;    // by slot; empty for a direct table
  std::span<const Vertex> starts_;  // by slot
  std::span<const Vertex> ends_;    // by start; empty where no node is split
};

class ArcFinder {
 public:
  ArcFinder(const Directory& directory, std::span<const NodeId> tails,
            std::span<const NodeId> heads);

  // Writes each pair's arc, or -1.
  void find(std::span<const NodeId> tails, std::span<const NodeId> heads, std::int64_t* arcs) const;

 private:
  struct Exit {
    Vertex head;
    Arc arc;
  };

  static constexpr std::uint32_t kFew = 4;
  static std::int64_t arc_to(Vertex head, const Exit* exits, std::uint32_t count);

  Directory directory_;
  Grouped<Exit> exits_;  // by tail, ascending by head
};

}  // namespace roadtide
