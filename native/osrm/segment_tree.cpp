#include "osrm/segment_tree.hpp"

#include <algorithm>

namespace roadtide::osrm {
namespace {

struct Middle {
  Place at;
  std::uint32_t segment;
};

// Orders the entries so that each run of `fan`^k of them is compact, for every k.
void arrange(std::span<Middle> entries, std::size_t fan, double squeeze) {
  if (entries.size() <= fan) return;
  std::size_t run = fan;
  while (run * fan < entries.size()) run *= fan;
  const std::size_t cut = ((entries.size() - 1) / run + 1) / 2 * run;
  const auto lon = [](const Middle& entry) { return entry.at.lon; };
  const auto lat = [](const Middle& entry) { return entry.at.lat; };
  const auto extent = [&](auto axis) {
    const auto [least, most] = std::ranges::minmax(entries, {}, axis);
    return static_cast<double>(axis(most)) - axis(least);
  };
  if (extent(lon) * squeeze > extent(lat)) {
    std::ranges::nth_element(entries, entries.begin() + cut, {}, lon);
  } else {
    std::ranges::nth_element(entries, entries.begin() + cut, {}, lat);
  }
  arrange(entries.first(cut), fan, squeeze);
  arrange(entries.subspan(cut), fan, squeeze);
}

}  // namespace

SegmentTree::SegmentTree(std::span<const Segment> segments, std::span<const Place> places) {
  if (segments.empty()) return;
  std::vector<Middle> middles;
  for (std::uint32_t i = 0; i < segments.size(); ++i) {
    const Place a = places[segments[i].nodes[0]], b = places[segments[i].nodes[1]];
    middles.push_back({{a.lon / 2 + b.lon / 2, a.lat / 2 + b.lat / 2}, i});
  }
  arrange(middles, kFan, squeeze_at(middles[0].at));

  segments_.reserve(segments.size());
  lines_.reserve(segments.size());
  std::vector<Line> corners;  // south-west and north-east
  for (const Middle& middle : middles) {
    const Segment& segment = segments_.emplace_back(segments[middle.segment]);
    const Place a = places[segment.nodes[0]], b = places[segment.nodes[1]];
    lines_.push_back({a, b});
    corners.push_back({{std::min(a.lon, b.lon), std::min(a.lat, b.lat)},
                       {std::max(a.lon, b.lon), std::max(a.lat, b.lat)}});
  }
  do {
    const std::size_t count = counts_.emplace_back((corners.size() + kFan - 1) / kFan);
    auto& level = levels_.emplace_back((count + kFan - 1) / kFan);
    for (std::size_t box = 0; box < count; ++box) {
      auto [low, high] = corners[box * kFan];
      for (std::size_t i = box * kFan; i < std::min((box + 1) * kFan, corners.size()); ++i) {
        low = {std::min(low.lon, corners[i].a.lon), std::min(low.lat, corners[i].a.lat)};
        high = {std::max(high.lon, corners[i].b.lon), std::max(high.lat, corners[i].b.lat)};
      }
      corners[box] = {low, high};
      Boxes& boxes = level[box / kFan];
      boxes.west[box % kFan] = low.lon, boxes.east[box % kFan] = high.lon;
      boxes.south[box % kFan] = low.lat, boxes.north[box % kFan] = high.lat;
    }
    corners.resize(count);
  } while (corners.size() > kFan);
}

struct SegmentTree::Search {
  Point point;
  double squeeze;
  double bound;  // squared; nothing this far or farther is wanted
  std::size_t count;
  const Weight* weights;
  std::vector<Match> found;
};

std::vector<Match> SegmentTree::nearest(Point point, double metres, std::size_t count,
                                        const Weight* weights) const {
  const double units = metres / kMetresPerUnit;
  Search search{point, squeeze_at(point), units * units, count, weights, {}};
  search.found.reserve(count + 1);
  if (!levels_.empty()) visit(search, levels_.size() - 1, 0);
  return std::move(search.found);
}

void SegmentTree::visit(Search& search, std::size_t level, std::size_t group) const {
  const Boxes& boxes = levels_[level][group];
  const auto [lon, lat] = search.point;
  double squared[kFan];
  for (std::size_t i = 0; i < kFan; ++i) {
    const double x = std::max(std::max(boxes.west[i] - lon, lon - boxes.east[i]), 0.0);
    const double y = std::max(std::max(boxes.south[i] - lat, lat - boxes.north[i]), 0.0);
    squared[i] = x * search.squeeze * x * search.squeeze + y * y;
  }
  const std::size_t count = std::min(kFan, counts_[level] - group * kFan);
  for (;;) {
    double* next = std::min_element(squared, squared + count);
    if (!(*next < search.bound)) return;
    *next = INFINITY;
    const std::size_t box = group * kFan + (next - squared);
    level ? visit(search, level - 1, box) : scan(search, box);
  }
}

void SegmentTree::scan(Search& search, std::size_t leaf) const {
  auto& found = search.found;
  const std::size_t first = leaf * kFan, count = std::min(kFan, lines_.size() - first);
  Projection at[kFan];
  for (std::size_t i = 0; i < count; ++i) {
    __builtin_prefetch(&segments_[first + i]);
    at[i] = project(search.point, lines_[first + i].a, lines_[first + i].b, search.squeeze);
  }
  const auto open = [&](Arc arc) { return arc != kNone && search.weights[arc] < kUnreachable; };
  // Nearest first, so that few weights are read.
  for (;;) {
    Projection* next = std::ranges::min_element(at, at + count, {}, &Projection::squared);
    if (!(next->squared < search.bound)) return;
    const Match match{&segments_[first + (next - at)], *next};
    next->squared = INFINITY;
    if (!open(match.segment->arcs[0]) && !open(match.segment->arcs[1])) continue;
    const auto squared = [](const Match& other) { return other.at.squared; };
    found.insert(std::ranges::upper_bound(found, match.at.squared, {}, squared), match);
    if (found.size() > search.count) found.pop_back();
    if (found.size() == search.count) search.bound = found.back().at.squared;
  }
}

}  // namespace roadtide::osrm
