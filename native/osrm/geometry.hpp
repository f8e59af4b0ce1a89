// Places on the Earth, and lines through them.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <span>
#include <string>
#include <vector>

namespace roadtide::osrm {

// Coordinates are in units of 1e-7 degrees, as OpenStreetMap's are.
inline constexpr double kUnitsPerDegree = 1e7;
inline constexpr double kRadiansPerUnit = std::numbers::pi / 180 / kUnitsPerDegree;
inline constexpr double kMetresPerUnit = 6'371'008.8 * kRadiansPerUnit;

struct Point {
  double lon, lat;
};

// A node's point, as it is stored.
struct Place {
  std::int32_t lon, lat;

  bool known() const { return lon != INT32_MIN; }
  operator Point() const { return {static_cast<double>(lon), static_cast<double>(lat)}; }
};

// The length of a unit of longitude here, in units of latitude.
inline double squeeze_at(Point point) { return std::cos(point.lat * kRadiansPerUnit); }

struct Projection {
  double fraction;  // of the way from a to b
  double squared;   // distance, in units of latitude
};

// The nearest spot to `point` between a and b, on a plane with the given squeeze.
inline Projection project(Point point, Point a, Point b, double squeeze) {
  const double x = (point.lon - a.lon) * squeeze, y = point.lat - a.lat;
  const double dx = (b.lon - a.lon) * squeeze, dy = b.lat - a.lat;
  const double along = x * dx + y * dy, whole = dx * dx + dy * dy;
  const double f = along <= 0 ? 0 : along >= whole ? 1 : along / whole;
  return {f, (x - f * dx) * (x - f * dx) + (y - f * dy) * (y - f * dy)};
}

double great_circle_m(Point a, Point b);

// Drops the points that would not show on a screen that holds the whole line.
void simplify(std::vector<Point>& line);

// Google's encoded polyline, with `digits` decimals.
std::string polyline(std::span<const Point> line, int digits);

}  // namespace roadtide::osrm
