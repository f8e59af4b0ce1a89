#include "search/euclid.hpp"

#include <algorithm>
#include <numbers>

namespace roadtide {
namespace {

constexpr double kEarthRadius = 6'371'008.8;
// The pace where no open arc has a length. It is finite, so that no metres still give 0.
constexpr double kSlowest = 1e12;
// Leaves room for rounding errors, which are far smaller even in the largest bound.
constexpr double kMargin = 1 - 1e-4;

EarthPoint point_at(double lon, double lat) {
  const double east = lon * std::numbers::pi / 180, north = lat * std::numbers::pi / 180;
  const double ring = kEarthRadius * std::cos(north);
  return {ring * std::cos(east), ring * std::sin(east), kEarthRadius * std::sin(north)};
}

}  // namespace

void Euclid::build(const Blueprint& blueprint, Arrays& arrays) {
  const PackedView graph(arrays);
  std::vector<EarthPoint> points(graph.node_capacity());
  std::vector<bool> known(points.size());
  std::vector<Cell> placed;
  const auto place = [&](Cell v, EarthPoint point) {
    points[v] = point;
    known[v] = true;
    placed.push_back(v);
  };
  for (Vertex v = 0; v < blueprint.lons.size(); ++v) {
    const double lon = blueprint.lons[v], lat = blueprint.lats[v];
    if (std::isfinite(lon + lat)) place(graph.nodes[v], point_at(lon, lat));
  }
  for (std::size_t i = 0; i < placed.size() && placed.size() < graph.nodes.size(); ++i) {
    const Cell v = placed[i];
    for (const PackedView::Arcs& arcs : graph.sides) {
      for (Cell cell = arcs.runs[v].begin; cell < arcs.runs[v].end; ++cell) {
        if (arcs.numbers[cell] != kNone && !known[arcs.ends[cell]]) {
          place(arcs.ends[cell], points[v]);
        }
      }
    }
  }
  arrays.put("points", std::move(points));
}

double Euclid::pace_of(Arc arc, Weight weight) const {
  const double metres =
      metres_between(points_[graph_.end(kIn, arc)], points_[graph_.end(kOut, arc)]);
  return weight < kUnreachable && metres > 0 ? kMargin * weight / metres : kSlowest;
}

void Euclid::compute(Draft& draft, std::span<const Weight> weights) const {
  double pace = kSlowest;
  for (Arc arc = 0; arc < weights.size() && pace > 0; ++arc) {
    pace = std::min(pace, pace_of(arc, weights[arc]));
  }
  *draft.rewrite(pace_) = pace;
}

void Euclid::update(Draft& draft, std::span<const Weight> weights, const Window& window) const {
  double pace = draft.edit(pace_)[0];
  const auto set_the_pace = [&](const Change& c) { return pace_of(c.arc, c.before) <= pace; };
  if (std::ranges::any_of(window.increases, set_the_pace)) return compute(draft, weights);
  for (const Change& c : window.decreases) pace = std::min(pace, pace_of(c.arc, c.after));
  *draft.rewrite(pace_) = pace;
}

}  // namespace roadtide
