// The bodies of OSRM's responses, from requests that are already checked. Weights are milliseconds.
#pragma once

#include <optional>

#include "osrm/roads.hpp"

namespace roadtide::osrm {

struct Options {
  std::vector<double> radiuses;  // empty, or one for each point
  bool hints = true, waypoints = true;
  std::vector<std::string> annotations;

  std::string geometries = "polyline", overview = "simplified";

  std::vector<std::uint32_t> sources, destinations;  // empty for all
  double fallback_speed = 0, scale_factor = 1;
  bool fallback_snapped = false;

  std::size_t number = 1;
};

struct Request {
  const Roads& roads;
  const std::byte* state;
  std::int64_t version;
  std::optional<std::int64_t> as_of;
  std::span<const Point> points;
  const Options& options;
};

// Thrown where a request has no answer on this state.
struct Refusal {
  std::string code, message;
};

std::string route(const Request& request);
std::string table(const Request& request);
std::string nearest(const Request& request);

}  // namespace roadtide::osrm
