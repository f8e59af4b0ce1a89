// A packed R-tree of road segments. Box i of a level holds entries 8i to 8i + 7 of the level below.
#pragma once

#include <span>
#include <vector>

#include "base/types.hpp"
#include "osrm/geometry.hpp"

namespace roadtide::osrm {

// The straight line between two nodes, and the arcs along it. arcs[0] runs from nodes[0] to
// nodes[1]; arcs[1] runs back, or is kNone.
struct Segment {
  std::uint32_t nodes[2];
  Arc arcs[2];
  Vertex tails[2], heads[2];  // of each arc, in the engine's graph, where junctions may be split
};

struct Match {
  const Segment* segment;
  Projection at;
};

class SegmentTree {
 public:
  SegmentTree(std::span<const Segment> segments, std::span<const Place> places);

  // Up to `count` segments within `metres` that have an open arc, nearest first.
  std::vector<Match> nearest(Point point, double metres, std::size_t count,
                             const Weight* weights) const;

 private:
  static constexpr std::size_t kFan = 8;

  struct Line {
    Place a, b;
  };

  struct alignas(64) Boxes {
    std::int32_t west[kFan], east[kFan], south[kFan], north[kFan];
  };

  struct Search;
  void visit(Search& search, std::size_t level, std::size_t group) const;
  void scan(Search& search, std::size_t leaf) const;

  std::vector<Segment> segments_;
  std::vector<Line> lines_;
  std::vector<std::vector<Boxes>> levels_;  // from the leaves up
  std::vector<std::size_t> counts_;         // of the boxes in each level
};

}  // namespace roadtide::osrm
