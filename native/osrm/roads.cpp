#include "osrm/roads.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "base/threads.hpp"
#include "shortcuts/engine.hpp"

namespace roadtide::osrm {
namespace {

// Coordinates are sent with six decimals, which can move a point by almost this much.
constexpr double kRoundingMetres = 0.1;
// Islands are a last resort, for points that are farther than this from the mainland.
constexpr double kOffshoreMetres = 10'000;

}  // namespace

Roads::Roads(std::shared_ptr<const Engine> engine, std::shared_ptr<const Directory> directory,
             Arrays arrays, std::span<const Segment> mainland, std::span<const Segment> islands)
    : engine_(std::move(engine)),
      directory_(std::move(directory)),
      arrays_(std::move(arrays)),
      ids_(arrays_.get<NodeId>("ids")),
      places_(arrays_.get<Place>("places")),
      tails_(arrays_.get<std::uint32_t>("tails")),
      heads_(arrays_.get<std::uint32_t>("heads")),
      streets_(arrays_.get<std::uint32_t>("arc_streets")),
      street_starts_(arrays_.get<std::uint32_t>("street_starts")),
      lengths_(arrays_.get<float>("lengths")),
      street_text_(arrays_.get<char>("street_text")),
      mainland_(mainland, places_),
      islands_(islands, places_) {
  static std::atomic<std::uint64_t> made;
  serial_ = ++made;
}

std::string_view Roads::name(Arc arc) const {
  if (arc >= streets_.size()) return {};
  const std::uint32_t* start = &street_starts_[streets_[arc]];
  return {street_text_.data() + start[0], start[1] - start[0]};
}

std::vector<Waypoint> Roads::snap(const std::byte* state, Point point, double radius,
                                  std::size_t count) const {
  const Weight* weights = engine_->arc_weights.in(state);
  const auto on = [&](const SegmentTree& tree) {
    std::vector<Waypoint> found;
    for (const Match match : tree.nearest(point, radius + kRoundingMetres, count, weights)) {
      found.push_back(waypoint(weights, point, match));
    }
    std::ranges::sort(found, {}, &Waypoint::metres);
    return found;
  };
  auto found = on(mainland_);
  if (found.empty() || found[0].metres > kOffshoreMetres) {
    auto offshore = on(islands_);
    if (found.empty() || (!offshore.empty() && offshore[0].metres < found[0].metres)) {
      return offshore;
    }
  }
  return found;
}

Waypoint Roads::waypoint(const Weight* weights, Point input, Match match) const {
  const Segment& segment = *match.segment;
  const Point a = places_[segment.nodes[0]], b = places_[segment.nodes[1]];
  const double f = match.at.fraction;
  const Point location{a.lon + f * (b.lon - a.lon), a.lat + f * (b.lat - a.lat)};
  Waypoint result{input, location, great_circle_m(input, location), &segment, kNone, {}, 0};

  const double metres = std::sqrt(project(b, a, a, squeeze_at(a)).squared) * kMetresPerUnit;
  if (std::min(f, 1 - f) * metres <= kRoundingMetres) {
    result.junction = segment.nodes[f > 0.5];
    result.location = places_[result.junction];
    const NodeId node = ids_[result.junction];
    result.accesses[result.count++] = {kNone, directory_->start(node), directory_->end(node), 0, 0,
                                       0};
    return result;
  }
  for (const unsigned way : {0, 1}) {
    const Arc arc = segment.arcs[way];
    const Weight weight = arc == kNone ? kUnreachable : weights[arc];
    if (weight >= kUnreachable) continue;
    const double fraction = way ? 1 - f : f;
    const auto before = static_cast<Weight>(std::llround(weight * fraction));
    result.accesses[result.count++] = {arc,    segment.heads[way], segment.tails[way],
                                       before, weight - before,    fraction};
  }
  return result;
}

double Roads::quick_metres(const std::byte* state, std::int64_t version, Vertex source,
                           Vertex target) const {
  const auto* engine = dynamic_cast<const ShortcutEngine*>(engine_.get());
  if (!engine) return NAN;
  thread_local PathLengths lengths;
  thread_local std::pair<std::uint64_t, std::int64_t> known;
  thread_local std::vector<Hop> hops;
  if (const std::pair now(serial_, version); std::exchange(known, now) != now) lengths.forget();
  hops.clear();
  engine->find_hops(state, source, target, hops);
  return lengths.of(engine->shortcuts(state), hops, lengths_);
}

Leg Roads::leg(const std::byte* state, std::int64_t version, const Waypoint& source,
               const Waypoint& target, bool with_stretches) const {
  Vertex exits[4], entries[4];
  double between[4];
  std::size_t pairs = 0;
  for (const Access& from : source.ways()) {
    for (const Access& to : target.ways()) exits[pairs] = from.exit, entries[pairs++] = to.entry;
  }
  engine_->distances(state, {exits, pairs}, {entries, pairs}, between);
  const Choice best =
      choose(source, target, [&](unsigned i, unsigned j) { return between[i * target.count + j]; });
  Leg result{best.weight, 0, {}};
  if (best.weight == kUnreachable) return result;

  const auto drive = [&](Arc arc, Weight weight, double share) {
    if (arc >= lengths_.size()) return;  // no arc, or one inside a split junction
    const double metres = lengths_[arc] * share;
    result.metres += metres;
    if (with_stretches) result.stretches.push_back({tails_[arc], heads_[arc], weight, metres});
  };
  const Access &from = *best.from, &to = *best.to;
  if (best.direct) {
    drive(from.arc, best.weight, to.fraction - from.fraction);
    return result;
  }
  drive(from.arc, from.after, 1 - from.fraction);
  const double metres = with_stretches ? NAN : quick_metres(state, version, from.exit, to.entry);
  if (std::isnan(metres)) {
    thread_local std::vector<Step> steps;
    steps.clear();
    engine_->route(state, from.exit, to.entry, steps);
    const Weight* weights = engine_->arc_weights.in(state);
    for (const Step step : steps) drive(step.arc, weights[step.arc], 1);
  } else {
    result.metres += metres;
  }
  drive(to.arc, to.before, to.fraction);
  if (with_stretches && result.stretches.empty()) {
    // The source is a junction, unless the state is overwritten.
    const std::uint32_t node = source.segment->nodes[source.junction == source.segment->nodes[1]];
    result.stretches.push_back({node, node, 0, 0});
  }
  return result;
}

std::vector<Weight> Roads::table(const std::byte* state, std::span<const Waypoint> sources,
                                 std::span<const Waypoint> targets) const {
  // The engine's matrix has up to four times the cells, so it is taken a block of rows at a time.
  constexpr std::size_t kBlockCells = 1 << 18, kTaskCells = 1 << 14;
  const std::size_t width = targets.size();
  std::vector<Vertex> exits, entries;
  std::vector<std::size_t> first_exit, first_entry;
  for (const Waypoint& target : targets) {
    first_entry.push_back(entries.size());
    for (const Access& to : target.ways()) entries.push_back(to.entry);
  }
  std::vector<Weight> cells(sources.size() * width);
  std::vector<double> between;
  const std::size_t rows = kBlockCells / width + 1;
  for (std::size_t top = 0; top < sources.size(); top += rows) {
    const auto block = sources.subspan(top, std::min(rows, sources.size() - top));
    exits.clear();
    first_exit.clear();
    for (const Waypoint& source : block) {
      first_exit.push_back(exits.size());
      for (const Access& from : source.ways()) exits.push_back(from.exit);
    }
    between.resize(exits.size() * entries.size());
    engine_->matrix(state, exits, entries, between.data());
    parallel_ranges(block.size(), kTaskCells / width + 1, [&](std::size_t begin, std::size_t end) {
      for (std::size_t row = begin; row < end; ++row) {
        for (std::size_t column = 0; column < width; ++column) {
          const auto distance = [&](unsigned i, unsigned j) {
            return between[(first_exit[row] + i) * entries.size() + first_entry[column] + j];
          };
          cells[(top + row) * width + column] =
              choose(block[row], targets[column], distance).weight;
        }
      }
    });
  }
  return cells;
}

}  // namespace roadtide::osrm
