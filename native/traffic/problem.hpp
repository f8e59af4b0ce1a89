// Why an update, or a whole record, is rejected.
#pragma once

#include <cstdint>

namespace roadtide::traffic {

enum class Problem : std::uint8_t {
  kNone,
  // Of a whole record.
  kEmpty,
  kMalformed,
  kTooLarge,
  kTooDeep,
  kTooMany,
  kUnequalLists,
  // Of one update, whatever the network.
  kNotAMap,
  kBadFrom,
  kBadTo,
  kNoEffect,
  kManyEffects,
  kBadWeight,
  kBadSeconds,
  kBadSpeed,
  kBadDelta,
  kBadClosed,
  kBadReset,
  kBadTime,
  kMissingTime,
  kBadTtl,
  kBadNew,
  kBadFromLon,
  kBadFromLat,
  kBadToLon,
  kBadToLat,
  kHalfAPlace,
  kNewWithoutWeight,
  kNewLoop,
  kFuture,
  // Of one update, on this network and in this state.
  kUnknownArc,
  kWrongUnit,
  kNoLength,
  kTooSlow,
  kDeltaOutOfRange,
  kDeltaOnImpassable,
  kNewAtRest,
  kNewWithoutLength,
};

struct Description {
  const char* reason;  // One of the codes in schemas/rejected.schema.json.
  const char* message;
};

Description describe(Problem problem);

}  // namespace roadtide::traffic
