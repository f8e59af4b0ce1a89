// Each arc's next expiry, earliest first: a binary heap that holds an arc at most once, so that
// its size is bounded by the network however often a feed renews its values.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "traffic/update.hpp"

namespace roadtide::traffic {

using Arc = std::int64_t;

class Expiries {
 public:
  explicit Expiries(std::size_t arc_count) : places_(arc_count, kNowhere) {}

  Time first_time() const { return heap_.empty() ? kNever : heap_[0].time; }
  Arc first_arc() const { return heap_[0].arc; }
  void prefetch(Arc arc) const { __builtin_prefetch(&places_[arc]); }

  // kNever takes the arc out.
  void set(Arc arc, Time time) {
    const std::size_t place = places_[arc];
    if (time != kNever) {
      if (place == kNowhere) heap_.emplace_back();
      settle({time, arc}, place == kNowhere ? heap_.size() - 1 : place);
    } else if (place != kNowhere) {
      places_[arc] = kNowhere;
      const Entry last = heap_.back();
      heap_.pop_back();
      if (place < heap_.size()) settle(last, place);
    }
  }

 private:
  static constexpr std::uint32_t kNowhere = UINT32_MAX;

  struct Entry {
    Time time;
    Arc arc;
  };

  // Moves the hole up or down to where the entry belongs, and fills it.
  void settle(Entry entry, std::size_t hole) {
    while (hole > 0 && entry.time < heap_[(hole - 1) / 2].time) {
      put(heap_[(hole - 1) / 2], hole);
      hole = (hole - 1) / 2;
    }
    for (std::size_t child = 2 * hole + 1; child < heap_.size(); child = 2 * hole + 1) {
      if (child + 1 < heap_.size() && heap_[child + 1].time < heap_[child].time) ++child;
      if (entry.time <= heap_[child].time) break;
      put(heap_[child], hole);
      hole = child;
    }
    put(entry, hole);
  }

  void put(Entry entry, std::size_t place) {
    heap_[place] = entry;
    places_[entry.arc] = static_cast<std::uint32_t>(place);
  }

  std::vector<Entry> heap_;
  std::vector<std::uint32_t> places_;
};

}  // namespace roadtide::traffic
