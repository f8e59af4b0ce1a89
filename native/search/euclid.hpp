// Bounds from straight lines: the distance through the Earth, times the pace.
//
// The pace is the least weight per metre of any arc, so no path beats the bound. That holds
// wherever the vertices are put, so one without coordinates borrows a neighbour's.
#pragma once

#include <cmath>

#include "graph/packed_graph.hpp"
#include "snapshot/engine.hpp"

namespace roadtide {

struct EarthPoint {
  double x, y, z;  // metres
};

inline double metres_between(const EarthPoint& a, const EarthPoint& b) {
  const double x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
  return std::sqrt(x * x + y * y + z * z);
}

struct EuclidBound {
  const EarthPoint* points;
  double pace;

  Weight operator()(Vertex a, Vertex b) const {
    const double least = pace * metres_between(points[a], points[b]);
    return least >= 0 && least < kUnreachable ? static_cast<Weight>(least) : kUnreachable;
  }
};

class Euclid {
 public:
  // Adds the points to a stored packed-memory graph.
  static void build(const Blueprint& blueprint, Arrays& arrays);

  Euclid(const Arrays& arrays, StatePlan& plan)
      : graph_(arrays), points_(arrays.get<EarthPoint>("points")), pace_(plan.add<double>(1)) {}

  EuclidBound bound(const std::byte* state) const { return {points_.data(), *pace_.in(state)}; }

  // `weights` are the new ones, by arc.
  void compute(Draft& draft, std::span<const Weight> weights) const;
  void update(Draft& draft, std::span<const Weight> weights, const Window& window) const;

 private:
  double pace_of(Arc arc, Weight weight) const;

  PackedView graph_;
  std::span<const EarthPoint> points_;  // by cell
  Region<double> pace_;
};

}  // namespace roadtide
