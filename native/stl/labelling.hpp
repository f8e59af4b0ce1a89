// Where the labels of a Stable Tree Labelling lie.
//
// Each core vertex v has a row for each direction. Entry i is the distance from v to its ancestor
// at depth i (kUp), or back (kDown), on paths that stay in that ancestor's subtree.
//
// A fringe vertex has no rows. Its subtree of the fringe touches the core at one or two *anchors*,
// and it stores only its distances to and from those.
#pragma once

#include <bit>

#include "base/kernels.hpp"
#include "shortcuts/hierarchy.hpp"
#include "snapshot/state.hpp"

namespace roadtide {

// A core vertex is its own first anchor. The second anchor is an ancestor of the first.
struct Anchors {
  std::uint32_t lines[2];  // where each one's row starts
  Vertex first;
  Depth lengths[2];  // of their rows; 0 where there is no second
};

// By Direction, then by anchor.
struct alignas(16) AnchorDistances : std::array<std::array<Weight, 2>, 2> {};

// How many ancestors two core vertices share, each counting as its own ancestor. In depth-first
// order, that is the least depth after the first of them, up to and including the second.
class CommonAncestors {
 public:
  static void build(std::span<const Depth> depth, Arrays& arrays);
  CommonAncestors(std::span<const Depth> depth, const Arrays& arrays);

  std::uint32_t operator()(Vertex a, Vertex b) const {
    const Vertex low = std::min(a, b), high = std::max(a, b);
    const std::uint32_t first = low / kBlock + 1, last = high / kBlock;
    if (first > last) return within_block(low, high);
    Depth least = std::min(edges_[low].after, edges_[high].up_to);
    if (first < last) {
      const unsigned level = std::bit_width(last - first) - 1;
      const Depth* spans = spans_.data() + level * blocks_;
      least = std::min({least, spans[first], spans[last - (1u << level)]});
    }
    return least;
  }

  void prefetch(Vertex v) const { __builtin_prefetch(&edges_[v]); }

 private:
  static constexpr std::uint32_t kBlock = 128;

  // The least depth in a vertex's block, on either side of it.
  struct BlockEdges {
    Depth up_to, after;
  };

  std::uint32_t within_block(Vertex low, Vertex high) const;

  std::span<const Depth> depth_;
  std::span<const BlockEdges> edges_;
  std::span<const Depth> spans_;  // by level, then block: the least in 2^level blocks from there
  std::size_t blocks_;
};

struct Labelling {
  // Adds to a hierarchy's arrays.
  static void build(Arrays& arrays);

  Labelling(const Arrays& arrays, StatePlan& plan);

  // Where a core vertex's row starts, in entries.
  std::size_t row(Vertex v) const { return std::size_t{first_line[v]} * kLineEntries; }

  UpwardShortcuts upward(Vertex v, const WeightPair* weights, Direction way) const {
    const Shortcut first = tree.up_first[v];
    return {tree.up_depth.data() + first, reinterpret_cast<const Weight*>(weights + first) + way,
            tree.up_degree(v)};
  }

  Label label(const std::byte* state, Vertex v, Direction way) const {
    const Anchors& own = anchors[v];
    const Weight* entries = rows[way].in(state);
    const auto& offsets = anchor_distances.in(state)[v][way];
    return {{entries + std::size_t{own.lines[0]} * kLineEntries,
             entries + std::size_t{own.lines[1]} * kLineEntries},
            {offsets[0], offsets[1]},
            own.lengths[1]};
  }

  Hierarchy tree;
  CommonAncestors common_ancestors;
  std::span<const std::uint32_t> first_line;  // by core vertex, and then the total
  std::span<const Anchors> anchors;

  Region<WeightPair> shortcuts;
  Region<AnchorDistances> anchor_distances;
  Region<Weight> rows[2];
};

inline Weight entry(const Label& label, std::uint32_t depth) {
  Weight best = std::min(kUnreachable, label.offsets[0] + label.rows[0][depth]);
  if (depth < label.second_length) best = std::min(best, label.offsets[1] + label.rows[1][depth]);
  return best;
}

}  // namespace roadtide
