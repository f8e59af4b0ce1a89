// Shortest paths in the shortcut graph: they climb the tree to some vertex, and then descend.
#pragma once

#include "shortcuts/hierarchy.hpp"
#include "snapshot/engine.hpp"

namespace roadtide {

// A shortcut, taken in one direction.
struct Hop {
  Vertex deeper;
  Shortcut shortcut;
  Direction way;
};

// One state's weights.
struct Shortcuts {
  const Hierarchy& tree;
  const Weight* arcs;
  const WeightPair* weights;
};

// The least weight of a path on which no vertex is numbered below `floor`. Unless `hops` is null,
// the path is appended to it.
Weight search_tree(const Hierarchy& tree, const WeightPair* weights, Vertex source, Vertex target,
                   Vertex floor, std::vector<Hop>* hops);

// Appends the arcs that the hops stand for. Appends none if the weights do not fit together.
void unpack(Shortcuts graph, std::span<const Hop> hops, std::vector<Step>& steps);

// Adds up the lengths of the arcs that hops stand for. Paths share their long shortcuts, so it
// remembers those, which spares most of the unpacking.
class PathLengths {
 public:
  // To be called whenever the weights or the lengths are others than before.
  void forget();

  // Arcs past the end of `lengths` have none. The result is NaN if an arc has a length but no
  // weight, since the walk may then hold a cycle that a route would leave out.
  double of(Shortcuts graph, std::span<const Hop> hops, std::span<const float> lengths);

 private:
  struct Known {
    std::uint32_t hop, epoch;
    double length;
  };
  struct Part {
    Hop hop;
    std::uint32_t whole;  // the part that was split into this one and another
    Arc arc = kNone;
    std::uint32_t arcs = 0;  // at least this many
    double length = 0;
  };
  static constexpr unsigned kBits = 16;

  static std::uint32_t key(Hop hop) { return 2 * hop.shortcut + hop.way; }
  Known& slot(Hop hop) { return known_[key(hop) * 0x9e3779b1u >> (32 - kBits)]; }

  std::vector<Known> known_ = std::vector<Known>(1 << kBits);
  std::vector<Part> parts_;
  std::uint32_t epoch_ = 1;
};

}  // namespace roadtide
