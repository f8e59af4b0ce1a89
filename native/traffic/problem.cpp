#include "traffic/problem.hpp"

#include <stdexcept>

namespace roadtide::traffic {

Description describe(Problem problem) {
  switch (problem) {
    case Problem::kNone:
      break;
    case Problem::kEmpty:
      return {"malformed", "the record is empty"};
    case Problem::kMalformed:
      return {"malformed", "the record is neither valid MessagePack nor valid JSON"};
    case Problem::kTooLarge:
      return {"too_large", "the record is larger than 16 MiB"};
    case Problem::kTooDeep:
      return {"too_large", "the record is nested more than 32 deep"};
    case Problem::kTooMany:
      return {"too_large", "the record holds more than 1,000,000 updates"};
    case Problem::kUnequalLists:
      return {"malformed", "where 'from' is a list, every field must be a list of that length"};
    case Problem::kNotAMap:
      return {"malformed", "an update must be a map of fields"};
    case Problem::kBadFrom:
      return {"bad_field", "'from' must be a node id, a signed 64-bit integer"};
    case Problem::kBadTo:
      return {"bad_field", "'to' must be a node id, a signed 64-bit integer"};
    case Problem::kNoEffect:
      return {"bad_field", "it has none of weight, seconds, speed_kmh, delta, closed and reset"};
    case Problem::kManyEffects:
      return {"bad_field",
              "it has more than one of weight, seconds, speed_kmh, delta, closed and reset"};
    case Problem::kBadWeight:
      return {"bad_field", "'weight' must be a whole number from 0 to 1,000,000,000"};
    case Problem::kBadSeconds:
      return {"bad_field", "'seconds' must be a number from 0 to 1,000,000"};
    case Problem::kBadSpeed:
      return {"bad_field", "'speed_kmh' must be a finite number, 0 or more"};
    case Problem::kBadDelta:
      return {"bad_field", "'delta' must be a whole number from -1,000,000,000 to 1,000,000,000"};
    case Problem::kBadClosed:
      return {"bad_field", "'closed' must be true or false"};
    case Problem::kBadReset:
      return {"bad_field", "'reset' must be true"};
    case Problem::kBadTime:
      return {"bad_field",
              "'ts' must be a time in the years 1970 to 9999: seconds or milliseconds since the"
              " epoch, or ISO 8601 text"};
    case Problem::kMissingTime:
      return {"bad_field", "'ts' is missing, though other updates in the file have it"};
    case Problem::kBadTtl:
      return {"bad_field", "'ttl_s' must be a finite number of seconds, 0 or more"};
    case Problem::kBadNew:
      return {"bad_field", "'new' must be true or false"};
    case Problem::kBadFromLon:
      return {"bad_field", "'from_lon' must be a number of degrees from -180 to 180"};
    case Problem::kBadFromLat:
      return {"bad_field", "'from_lat' must be a number of degrees from -90 to 90"};
    case Problem::kBadToLon:
      return {"bad_field", "'to_lon' must be a number of degrees from -180 to 180"};
    case Problem::kBadToLat:
      return {"bad_field", "'to_lat' must be a number of degrees from -90 to 90"};
    case Problem::kHalfAPlace:
      return {"bad_field",
              "an end of a new arc needs both its longitude and its latitude, or neither"};
    case Problem::kNewWithoutWeight:
      return {"bad_field",
              "'new' goes with weight, seconds or speed_kmh, and not with delta, closed or reset"};
    case Problem::kNewLoop:
      return {"bad_field", "a new arc cannot lead from a node to itself"};
    case Problem::kFuture:
      return {"future", "its time is further ahead than --max-skew allows"};
    case Problem::kUnknownArc:
      return {"unknown_arc", "the network has no such arc"};
    case Problem::kWrongUnit:
      return {"wrong_unit",
              "'seconds' and 'speed_kmh' need a network whose unit is ms, and this one has its"
              " file's own numbers: use 'weight', or build it from a 'seconds' column"};
    case Problem::kNoLength:
      return {"no_length",
              "'speed_kmh' needs the arc's length: build the network with 'length_m' or with"
              " coordinates"};
    case Problem::kTooSlow:
      return {"out_of_range", "at this 'speed_kmh' the weight would be above 1,000,000,000"};
    case Problem::kDeltaOutOfRange:
      return {"out_of_range", "'delta' would take the weight outside 0 to 1,000,000,000"};
    case Problem::kDeltaOnImpassable:
      return {"impassable", "'delta' has no weight to add to, because the arc is at speed 0"};
    case Problem::kNewAtRest:
      return {
          "impassable",
          "a new arc needs a built weight, which speed 0 does not give: add it, and then close it"};
    case Problem::kNewWithoutLength:
      return {"no_length",
              "'speed_kmh' adds an arc only where the network has coordinates, and both ends have "
              "them: use 'seconds'"};
  }
  throw std::invalid_argument("not a problem");
}

}  // namespace roadtide::traffic
