// Updates as columns, and the one validator that every message and table row passes through.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "traffic/problem.hpp"

namespace roadtide::traffic {

using NodeId = std::int64_t;  // The user's own id.
using Time = std::int64_t;    // Milliseconds since the epoch.

inline constexpr Time kNoTime = std::numeric_limits<Time>::min();  // Before every time.
inline constexpr Time kNever = std::numeric_limits<Time>::max();
inline constexpr Time kLastTime = 253'402'300'799'999;  // The end of the year 9999.
inline constexpr double kMaxWeight = 1e9;

// The first six are the effects, of which an update has exactly one. Those after kNew are read
// only where that is true.
enum Field : std::uint8_t {
  kWeight,
  kSeconds,
  kSpeed,
  kDelta,
  kClosed,
  kReset,
  kTs,
  kTtl,
  kNew,
  kFromLon,
  kFromLat,
  kToLon,
  kToLat
};
inline constexpr std::size_t kEffectCount = kReset + 1;
inline constexpr std::array kFieldNames{"weight",   "seconds", "speed_kmh", "delta", "closed",
                                        "reset",    "ts",      "ttl_s",     "new",   "from_lon",
                                        "from_lat", "to_lon",  "to_lat"};

inline constexpr double kAbsent = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInvalid = -std::numeric_limits<double>::infinity();

// An update as it was written. A field that could not be read as its type is kInvalid, true and
// false are 1 and 0, and kTs is in milliseconds.
struct Draft {
  Draft() { fields.fill(kAbsent); }

  std::optional<NodeId> tail;
  std::optional<NodeId> head;
  std::array<double, kFieldNames.size()> fields;
};

// A record's lists, as drafts side by side. A field's column is empty, or as long as the ids'.
struct DraftColumns {
  std::vector<NodeId> tails;
  std::vector<NodeId> heads;
  std::vector<std::size_t> bad_tails;  // The rows without a valid id, ascending.
  std::vector<std::size_t> bad_heads;
  std::array<std::vector<double>, kFieldNames.size()> fields;
};

inline constexpr std::int64_t kWholeRecord = -1;

struct Origin {
  std::int64_t record;
  std::int64_t item;  // The update's place in its record, or kWholeRecord.
};

struct Decoded {
  // Appends the draft to the updates if it is valid, and else to the rejections.
  void add(const Draft& draft, Origin origin);
  // The same for each row in turn.
  void add(const DraftColumns& drafts, std::int64_t record);
  void reserve(std::size_t updates);
  void reject(Problem problem, Origin origin);

  std::vector<NodeId> tails;
  std::vector<NodeId> heads;
  std::vector<std::uint8_t> effects;
  std::vector<double> values;
  std::vector<Time> times;
  std::vector<double> ttls;
  std::vector<std::int64_t> records;
  std::vector<std::int64_t> items;
  // The updates with `"new": true`, and four coordinates for each. Few have it, so it is no column.
  std::vector<std::int64_t> new_rows;
  std::vector<double> new_places;

  std::vector<std::uint8_t> problems;
  std::vector<std::int64_t> rejected_records;
  std::vector<std::int64_t> rejected_items;
};

}  // namespace roadtide::traffic
