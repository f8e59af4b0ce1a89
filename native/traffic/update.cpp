#include "traffic/update.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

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
    {1, 1, true, Problem::kBadNew},
    {-180, 180, false, Problem::kBadFromLon},
    {-90, 90, false, Problem::kBadFromLat},
    {-180, 180, false, Problem::kBadToLon},
    {-90, 90, false, Problem::kBadToLat},
}};

bool allows(const Rule& rule, double value) {
  if (!(value >= rule.lowest && value <= rule.highest)) return false;
  return !rule.whole || value == static_cast<double>(static_cast<std::int64_t>(value));
}

bool asks_for_arc(double flag) { return !std::isnan(flag) && flag != 0; }

Problem problem_of_new(const Draft& draft, std::uint8_t effect) {
  for (std::size_t field = kNew; field < kRules.size(); ++field) {
    const double value = draft.fields[field];
    if (!std::isnan(value) && !allows(kRules[field], value)) return kRules[field].problem;
  }
  if (effect > kSpeed) return Problem::kNewWithoutWeight;
  if (draft.tail == draft.head) return Problem::kNewLoop;
  for (const std::size_t lon : {kFromLon, kToLon}) {
    if (std::isnan(draft.fields[lon]) != std::isnan(draft.fields[lon + 1]))
      return Problem::kHalfAPlace;
  }
  return Problem::kNone;
}

// The effect, if every row is valid and has the same fields: what a bulk feed sends.
std::optional<std::uint8_t> common_effect(const DraftColumns& drafts) {
  if (!drafts.bad_tails.empty() || !drafts.bad_heads.empty()) return {};
  if (std::ranges::any_of(drafts.fields[kNew], asks_for_arc)) return {};
  std::optional<std::uint8_t> effect;
  for (std::uint8_t field = 0; field < kNew; ++field) {
    const std::vector<double>& column = drafts.fields[field];
    if (column.empty()) continue;
    const Rule rule = kRules[field];
    if (!std::ranges::all_of(column, [&](double value) { return allows(rule, value); })) return {};
    if (field < kEffectCount && std::exchange(effect, field)) return {};
  }
  return effect;
}

// As llrint for a valid time, without the call: adding 2^52 rounds off the fraction.
Time rounded(double milliseconds) { return static_cast<Time>(milliseconds + 0x1p52 - 0x1p52); }

template <typename T>
void append(std::vector<T>& to, const std::vector<T>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

}  // namespace

void Decoded::add(const Draft& draft, Origin origin) {
  if (!draft.tail) return reject(Problem::kBadFrom, origin);
  if (!draft.head) return reject(Problem::kBadTo, origin);
  std::optional<std::uint8_t> effect;
  for (std::uint8_t field = 0; field < kNew; ++field) {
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
  if (asks_for_arc(draft.fields[kNew])) [[unlikely]] {
    const Problem problem = problem_of_new(draft, *effect);
    if (problem != Problem::kNone) return reject(problem, origin);
    new_rows.push_back(std::ssize(tails));
    new_places.insert(new_places.end(), draft.fields.begin() + kFromLon, draft.fields.end());
  }

  tails.push_back(*draft.tail);
  heads.push_back(*draft.head);
  effects.push_back(*effect);
  values.push_back(draft.fields[*effect]);
  times.push_back(std::isnan(draft.fields[kTs]) ? kNoTime : rounded(draft.fields[kTs]));
  ttls.push_back(draft.fields[kTtl]);
  records.push_back(origin.record);
  items.push_back(origin.item);
}

void Decoded::add(const DraftColumns& drafts, std::int64_t record) {
  const std::size_t start = tails.size(), end = start + drafts.tails.size();
  if (const auto effect = common_effect(drafts)) {
    append(tails, drafts.tails);
    append(heads, drafts.heads);
    effects.resize(end, *effect);
    append(values, drafts.fields[*effect]);
    times.resize(end, kNoTime);
    std::ranges::transform(drafts.fields[kTs], times.begin() + start, rounded);
    append(ttls, drafts.fields[kTtl]);
    ttls.resize(end, kAbsent);
    records.resize(end, record);
    items.resize(end);
    std::iota(items.begin() + start, items.end(), 0);
    return;
  }
  for (std::size_t row = 0; row < drafts.tails.size(); ++row) {
    Draft draft;
    if (!std::ranges::binary_search(drafts.bad_tails, row)) draft.tail = drafts.tails[row];
    if (!std::ranges::binary_search(drafts.bad_heads, row)) draft.head = drafts.heads[row];
    for (std::size_t field = 0; field < draft.fields.size(); ++field) {
      if (!drafts.fields[field].empty()) draft.fields[field] = drafts.fields[field][row];
    }
    add(draft, {record, static_cast<std::int64_t>(row)});
  }
}

void Decoded::reserve(std::size_t updates) {
  const auto each = [&](auto&... columns) { (columns.reserve(updates), ...); };
  each(tails, heads, effects, values, times, ttls, records, items);
}

void Decoded::reject(Problem problem, Origin origin) {
  problems.push_back(static_cast<std::uint8_t>(problem));
  rejected_records.push_back(origin.record);
  rejected_items.push_back(origin.item);
}

}  // namespace roadtide::traffic
