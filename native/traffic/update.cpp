#include "traffic/update.h"

#include <cmath>

namespace roadtide::traffic {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

struct Rule {
  double lowest;
  double highest;
  bool whole;
  Problem problem;
};

// By Field.
constexpr std::array<Rule, kFieldNames.size()> kRules{{
    {0, kMaxWeight, true, Problem::kBadWeight},
    {0, kMaxWeight / 1000, false, Problem::kBadSeconds},
    {0, kLargest, false, Problem::kBadSpeed},
    {-kMaxWeight, kMaxWeight, true, Problem::kBadDelta},
    {0, 1, true, Problem::kBadClosed},
    {1, 1, true, Problem::kBadReset},
    {0, kLastTime, false, Problem::kBadTime},
    {0, kLargest, false, Problem::kBadTtl},
}};

bool allows(const Rule& rule, double value) {
  if (value < rule.lowest || value > rule.highest) return false;
  return !rule.whole || value == static_cast<double>(static_cast<std::int64_t>(value));
}

}  // namespace

void Decoded::add(const Draft& draft, Origin origin) {
  if (!draft.tail) return reject(Problem::kBadFrom, origin);
  if (!draft.head) return reject(Problem::kBadTo, origin);
  std::optional<std::uint8_t> effect;
  for (std::uint8_t field = 0; field < kRules.size(); ++field) {
    const double value = draft.fields[field];
    // A feed with fixed columns writes "reset: false" beside the effect that it means.
    if (std::isnan(value) || (field == kReset && value == 0)) continue;
    if (!allows(kRules[field], value)) return reject(kRules[field].problem, origin);
    if (field < kEffectCount) {
      if (effect) return reject(Problem::kManyEffects, origin);
      effect = field;
    }
  }
  if (!effect) return reject(Problem::kNoEffect, origin);

  tails.push_back(*draft.tail);
  heads.push_back(*draft.head);
  effects.push_back(*effect);
  values.push_back(draft.fields[*effect]);
  times.push_back(std::isnan(draft.fields[kTs]) ? kNoTime : std::llrint(draft.fields[kTs]));
  ttls.push_back(draft.fields[kTtl]);
  records.push_back(origin.record);
  items.push_back(origin.item);
}

void Decoded::reject(Problem problem, Origin origin) {
  problems.push_back(static_cast<std::uint8_t>(problem));
  rejected_records.push_back(origin.record);
  rejected_items.push_back(origin.item);
}

}  // namespace roadtide::traffic
