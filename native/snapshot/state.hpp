// An engine's state is all that traffic changes: one flat block of memory, divided into regions.
// Several copies of it exist, one for each version that may be read. A window is written into a
// copy that is out of date, which takes from the newest copy only what it has missed.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace roadtide {

struct Range {
  std::size_t offset, size;  // bytes, from the start of the state
};

template <class T>
struct Region {
  std::size_t number, offset, count;

  const T* in(const std::byte* state) const { return reinterpret_cast<const T*>(state + offset); }
};

class StatePlan {
 public:
  template <class T>
  Region<T> add(std::size_t count) {
    const Region<T> region{regions_.size(), size_, count};
    regions_.push_back({size_, count * sizeof(T)});
    size_ += (count * sizeof(T) + 63) / 64 * 64;
    return region;
  }

  std::size_t size() const { return size_; }
  std::span<const Range> regions() const { return regions_; }

 private:
  std::vector<Range> regions_;
  std::size_t size_ = 0;
};

// Parts of one region. Once they add up to much of it, they are just "everything".
// Aligned so that threads at work on neighbouring regions share no cache line.
class alignas(128) Parts {
 public:
  void add(Range range, std::size_t region_size) {
    if (everything) return;
    if (!ranges.empty() && ranges.back().offset + ranges.back().size == range.offset) {
      ranges.back().size += range.size;
    } else {
      ranges.push_back(range);
      cost_ += 64;
    }
    cost_ += range.size;
    if (cost_ > region_size) reset(true);
  }

  void reset(bool to_everything) {
    everything = to_everything;
    ranges.clear();
    cost_ = 0;
  }

  bool everything = false;
  std::vector<Range> ranges;

 private:
  std::size_t cost_ = 0;  // of copying the ranges, in bytes' worth
};

struct Copy {
  // It starts with nothing of value in it.
  Copy(const StatePlan& plan, std::byte* memory);

  std::byte* state;
  std::vector<Parts> missed;  // by region
};

// Write access to a region. Whatever is changed must be touched, or other copies will miss it.
template <class T>
class Editor {
 public:
  Editor(T* start, Range region, Parts& changed)
      : data(start), region_(region), changed_(changed) {}

  T& operator[](std::size_t i) const { return data[i]; }

  void touch(std::size_t first, std::size_t count) const {
    changed_.add({region_.offset + first * sizeof(T), count * sizeof(T)}, region_.size);
  }

  T* const data;

 private:
  Range region_;
  Parts& changed_;
};

// The next version, while it is written. Different threads may work on different regions.
class Draft {
 public:
  // `newest` may be `target` itself.
  Draft(const StatePlan& plan, Copy& target, const Copy& newest);

  // The region with the newest version's contents.
  template <class T>
  Editor<T> edit(Region<T> region) {
    catch_up(region.number);
    return {start(region), plan_.regions()[region.number], changed_[region.number]};
  }

  // The region with any contents: the caller writes all of it.
  template <class T>
  T* rewrite(Region<T> region) {
    target_.missed[region.number].reset(false);
    changed_[region.number].reset(true);
    return start(region);
  }

  // Whether edit() would have to copy the whole region.
  template <class T>
  bool far_behind(Region<T> region) const {
    return target_.missed[region.number].everything;
  }

  // Completes the target, and notes in `others` what they have now missed.
  void finish(std::span<Copy* const> others);

 private:
  template <class T>
  T* start(Region<T> region) const {
    return reinterpret_cast<T*>(target_.state + region.offset);
  }

  void catch_up(std::size_t region);

  const StatePlan& plan_;
  Copy& target_;
  const Copy& newest_;
  std::vector<Parts> changed_;
};

}  // namespace roadtide
