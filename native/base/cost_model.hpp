#pragma once

#include <array>
#include <cstddef>

namespace roadtide {

enum class Choice { kByCost, kIncremental, kFull };

// Chooses between an incremental update and a full pass, from what each has cost before.
class CostModel {
 public:
  // `size` is any measure of how much changed, the same one in each call.
  bool prefers_incremental(std::size_t size);

  // The time after which an incremental attempt should be given up.
  double full_seconds() const { return full_seconds_; }

  void record_full(double seconds);
  void record_incremental(std::size_t size, double seconds);

 private:
  struct SizeClass {
    double seconds = 0;  // 0 until measured
    unsigned declined = 0;
  };

  std::array<SizeClass, 66> classes_{};
  double full_seconds_ = 0;
};

}  // namespace roadtide
