#include "osrm/geometry.hpp"

#include <algorithm>

namespace roadtide::osrm {

double great_circle_m(Point a, Point b) {
  const double north = std::sin((b.lat - a.lat) * kRadiansPerUnit / 2);
  const double east = std::sin((b.lon - a.lon) * kRadiansPerUnit / 2);
  const double haversine = north * north + squeeze_at(a) * squeeze_at(b) * east * east;
  return 2 * std::asin(std::sqrt(std::min(haversine, 1.0))) * (kMetresPerUnit / kRadiansPerUnit);
}

// Douglas and Peucker's algorithm.
void simplify(std::vector<Point>& line) {
  constexpr double kPixels = 1000;
  if (line.size() < 3) return;
  const double squeeze = squeeze_at(line[0]);
  const auto [west, east] = std::ranges::minmax(line, {}, &Point::lon);
  const auto [south, north] = std::ranges::minmax(line, {}, &Point::lat);
  const double pixel = std::max((east.lon - west.lon) * squeeze, north.lat - south.lat) / kPixels;

  std::vector<Point> kept{line[0]};
  std::vector<std::size_t> ends{line.size() - 1};
  for (std::size_t begin = 0; !ends.empty();) {
    std::size_t farthest = begin;
    double most = pixel * pixel;
    for (std::size_t i = begin + 1; i < ends.back(); ++i) {
      const double squared = project(line[i], line[begin], line[ends.back()], squeeze).squared;
      if (squared > most) most = squared, farthest = i;
    }
    if (farthest != begin) {
      ends.push_back(farthest);
    } else {
      kept.push_back(line[begin = ends.back()]);
      ends.pop_back();
    }
  }
  line = std::move(kept);
}

std::string polyline(std::span<const Point> line, int digits) {
  const double step = kUnitsPerDegree / std::pow(10, digits);
  std::string text;
  std::int64_t lat = 0, lon = 0;
  const auto append = [&](double coordinate, std::int64_t& last) {
    const std::int64_t change = std::llround(coordinate / step) - last;
    last += change;
    std::int64_t bits = change < 0 ? -2 * change - 1 : 2 * change;
    for (; bits >= 32; bits >>= 5) text += static_cast<char>(63 + 32 + (bits & 31));
    text += static_cast<char>(63 + bits);
  };
  for (const Point point : line) {
    append(point.lat, lat);
    append(point.lon, lon);
  }
  return text;
}

}  // namespace roadtide::osrm
