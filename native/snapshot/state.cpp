#include "snapshot/state.hpp"

#include <cstring>

#include "base/threads.hpp"

namespace roadtide {

Copy::Copy(const StatePlan& plan, std::byte* memory)
    : state(memory), missed(plan.regions().size()) {
  for (Parts& parts : missed) parts.reset(true);
}

Draft::Draft(const StatePlan& plan, Copy& target, const Copy& newest)
    : plan_(plan), target_(target), newest_(newest), changed_(plan.regions().size()) {}

void Draft::catch_up(std::size_t region) {
  Parts& missed = target_.missed[region];
  std::byte* to = target_.state;
  const std::byte* from = newest_.state;
  if (missed.everything && to != from) {
    const Range whole = plan_.regions()[region];
    parallel_ranges(whole.size, std::size_t{32} << 20, [&](std::size_t begin, std::size_t end) {
      std::memcpy(to + whole.offset + begin, from + whole.offset + begin, end - begin);
    });
  }
  constexpr std::size_t kAhead = 12;
  const std::span<const Range> ranges = missed.ranges;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    if (i + kAhead < ranges.size()) {
      __builtin_prefetch(from + ranges[i + kAhead].offset);
      __builtin_prefetch(to + ranges[i + kAhead].offset, 1);
    }
    std::memcpy(to + ranges[i].offset, from + ranges[i].offset, ranges[i].size);
  }
  missed.reset(false);
}

void Draft::finish(std::span<Copy* const> others) {
  for (std::size_t region = 0; region < changed_.size(); ++region) {
    catch_up(region);
    for (Copy* other : others) {
      Parts& missed = other->missed[region];
      if (changed_[region].everything) missed.reset(true);
      for (Range range : changed_[region].ranges) missed.add(range, plan_.regions()[region].size);
    }
  }
}

}  // namespace roadtide
