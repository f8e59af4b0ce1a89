#include "osrm/services.hpp"

#include <algorithm>
#include <ranges>

#include "base/threads.hpp"
#include "base/weights.hpp"
#include "osrm/json.hpp"

namespace roadtide::osrm {
namespace {

constexpr std::int64_t kTenths = 10, kThousandths = 1000, kMillionths = 1'000'000;

std::vector<Waypoint> snap(const Request& request, std::size_t i, std::size_t count) {
  const auto& radiuses = request.options.radiuses;
  const double radius = i < radiuses.size() ? radiuses[i] : INFINITY;
  auto found = request.roads.snap(request.state, request.points[i], radius, count);
  if (found.empty()) {
    throw Refusal{"NoSegment",
                  "Could not find a matching segment for coordinate " + std::to_string(i)};
  }
  return found;
}

std::vector<Waypoint> snap_all(const Request& request) {
  std::vector<Waypoint> waypoints;
  waypoints.reserve(request.points.size());
  for (std::size_t i = 0; i < request.points.size(); ++i) {
    waypoints.push_back(snap(request, i, 1)[0]);
  }
  return waypoints;
}

Json begin_response(const Request& request) {
  Json json;
  json.text.reserve(1024);
  json.raw(R"({"code":"Ok","version":)").integer(request.version).raw(R"(,"as_of":)");
  request.as_of ? json.integer(*request.as_of) : json.raw("null");
  return json;
}

void write_point(Json& json, Point point) {
  json.raw("[").number<kMillionths>(point.lon / kUnitsPerDegree).raw(",");
  json.number<kMillionths>(point.lat / kUnitsPerDegree).raw("]");
}

void write_waypoints(Json& json, const Request& request, std::string_view key,
                     std::span<const Waypoint> waypoints, bool with_nodes = false) {
  if (!request.options.waypoints) return;
  json.raw(",\"").raw(key).raw("\":").list(waypoints, [&](const Waypoint& waypoint) {
    json.raw(R"({"name":)").string(request.roads.name(waypoint.segment->arcs[0]));
    json.raw(R"(,"distance":)").number<kThousandths>(waypoint.metres).raw(R"(,"location":)");
    write_point(json, waypoint.location);
    if (with_nodes) {
      json.raw(R"(,"nodes":)").list(waypoint.segment->nodes, [&](std::uint32_t node) {
        json.integer(request.roads.id(node));
      });
    }
    json.raw(request.options.hints ? R"(,"hint":""})" : "}");
  });
}

void write_totals(Json& json, double milliseconds, double metres) {
  json.raw(R"("duration":)").number<kThousandths>(milliseconds / 1000);
  json.raw(R"(,"weight":)").number<kThousandths>(milliseconds / 1000);
  json.raw(R"(,"distance":)").number<kTenths>(metres);
}

void write_annotation(Json& json, const Request& request, std::span<const Stretch> stretches) {
  json.raw(R"(,"annotation":{)");
  for (const std::string_view name : request.options.annotations) {
    const auto each = [&](auto value) {
      json.list(stretches, [&](const Stretch& s) { json.number<kThousandths>(value(s)); });
    };
    json.string(name).raw(":");
    if (name == "nodes") {
      json.raw("[").integer(request.roads.id(stretches[0].tail));
      for (const Stretch& s : stretches) json.raw(",").integer(request.roads.id(s.head));
      json.raw("]");
    } else if (name == "distance") {
      each([](const Stretch& s) { return s.metres; });
    } else if (name == "speed") {
      each([](const Stretch& s) { return s.weight ? s.metres * 1000 / s.weight : 0; });
    } else if (name == "datasources") {
      each([](const Stretch&) { return 0; });
      json.raw(R"(,"metadata":{"datasource_names":["roadtide"]})");
    } else {
      each([](const Stretch& s) { return s.weight / 1000.0; });
    }
    json.raw(",");
  }
  json.close('}');
}

void write_geometry(Json& json, const Options& options, std::vector<Point>& line) {
  if (options.overview == "simplified") simplify(line);
  json.raw(R"(,"geometry":)");
  if (options.geometries == "geojson") {
    json.raw(R"({"type":"LineString","coordinates":)");
    json.list(line, [&](Point point) { write_point(json, point); }).raw("}");
  } else {
    json.string(polyline(line, options.geometries == "polyline6" ? 6 : 5));
  }
}

std::vector<Waypoint> pick(std::span<const Waypoint> all, std::span<const std::uint32_t> indexes) {
  if (indexes.empty()) return {all.begin(), all.end()};
  std::vector<Waypoint> picked;
  for (const std::uint32_t index : indexes) {
    if (index >= all.size()) throw std::invalid_argument("an index is past the last point");
    picked.push_back(all[index]);
  }
  return picked;
}

// A list of rows, in which cell(row, column) gives each number.
template <std::int64_t kScale, class Cell>
void write_rows(Json& json, std::size_t height, std::size_t width, Cell cell) {
  const std::size_t grain = (1 << 14) / width + 1;
  std::vector<std::string> parts((height + grain - 1) / grain);
  parallel_ranges(height, grain, [&](std::size_t begin, std::size_t end) {
    Json part;
    part.text.reserve((end - begin) * width * 9);
    for (std::size_t row = begin; row < end; ++row) {
      part.list(std::views::iota(std::size_t{0}, width),
                [&](std::size_t column) { part.number<kScale>(cell(row, column)); });
      part.raw(",");
    }
    parts[begin / grain] = std::move(part.text);
  });
  std::size_t size = json.text.size() + 16;
  for (const std::string& part : parts) size += part.size();
  json.text.reserve(size);
  json.raw("[");
  for (const std::string& part : parts) json.raw(part);
  json.close(']');
}

}  // namespace

std::string route(const Request& request) {
  const Options& options = request.options;
  const bool drawn = options.overview != "false", annotated = !options.annotations.empty();
  const std::vector<Waypoint> waypoints = snap_all(request);
  Json json = begin_response(request);
  json.raw(R"(,"routes":[{"weight_name":"duration","legs":[)");
  double milliseconds = 0, metres = 0;
  std::vector<Point> line{waypoints[0].location};
  for (std::size_t i = 1; i < waypoints.size(); ++i) {
    const Leg leg = request.roads.leg(request.state, request.version, waypoints[i - 1],
                                      waypoints[i], drawn || annotated);
    if (leg.weight == kUnreachable) {
      throw Refusal{"NoRoute", "No route leads from coordinate " + std::to_string(i - 1) +
                                   " to coordinate " + std::to_string(i)};
    }
    milliseconds += leg.weight;
    metres += leg.metres;
    write_totals(json.raw(R"({"steps":[],"summary":"",)"), leg.weight, leg.metres);
    if (annotated) write_annotation(json, request, leg.stretches);
    json.raw("},");
    if (!drawn) continue;
    for (const Stretch& stretch : leg.stretches | std::views::drop(1)) {
      if (const Place place = request.roads.place(stretch.tail); place.known()) {
        line.push_back(place);
      }
    }
    line.push_back(waypoints[i].location);
  }
  write_totals(json.close(']').raw(","), milliseconds, metres);
  if (drawn) write_geometry(json, options, line);
  write_waypoints(json.raw("}]"), request, "waypoints", waypoints);
  return std::move(json.raw("}").text);
}

std::string table(const Request& request) {
  const Options& options = request.options;
  const std::vector<Waypoint> all = snap_all(request);
  const auto sources = pick(all, options.sources), targets = pick(all, options.destinations);
  const std::size_t height = sources.size(), width = targets.size();
  const auto wanted = [&](const char* name) {
    return std::ranges::count(options.annotations, name);
  };

  std::vector<Weight> weights;
  std::vector<double> metres;
  if (wanted("distance")) {
    weights.resize(height * width);
    metres.resize(height * width);
    parallel_ranges(height * width, 64, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const Leg leg = request.roads.leg(request.state, request.version, sources[i / width],
                                          targets[i % width], false);
        weights[i] = leg.weight;
        metres[i] = leg.weight == kUnreachable ? INFINITY : leg.metres;
      }
    });
  } else {
    weights = request.roads.table(request.state, sources, targets);
  }

  const auto estimated = [&](std::size_t row, std::size_t column) {
    return options.fallback_speed > 0 && weights[row * width + column] == kUnreachable;
  };
  const auto beeline = [&](std::size_t row, std::size_t column) {
    const auto end = options.fallback_snapped ? &Waypoint::location : &Waypoint::input;
    return great_circle_m(sources[row].*end, targets[column].*end);
  };
  Json json = begin_response(request);
  write_waypoints(json, request, "sources", sources);
  write_waypoints(json, request, "destinations", targets);
  if (options.fallback_speed > 0) {
    json.raw(R"(,"fallback_speed_cells":[)");
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] != kUnreachable) continue;
      json.raw("[").integer(i / width).raw(",").integer(i % width).raw("],");
    }
    json.close(']');
  }
  if (wanted("distance")) {
    write_rows<kTenths>(json.raw(R"(,"distances":)"), height, width, [&](auto row, auto column) {
      return estimated(row, column) ? beeline(row, column) : metres[row * width + column];
    });
  }
  if (wanted("duration")) {
    json.raw(R"(,"durations":)");
    write_rows<kThousandths>(json, height, width, [&](auto row, auto column) {
      const double seconds = estimated(row, column)
                                 ? beeline(row, column) / options.fallback_speed
                                 : to_number(weights[row * width + column]) / 1000;
      return seconds * options.scale_factor;
    });
  }
  return std::move(json.raw("}").text);
}

std::string nearest(const Request& request) {
  Json json = begin_response(request);
  write_waypoints(json, request, "waypoints", snap(request, 0, request.options.number), true);
  return std::move(json.raw("}").text);
}

}  // namespace roadtide::osrm
