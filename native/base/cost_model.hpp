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

  // When to give an incremental attempt up. A full pass is paid for twice, since the next small
  // window has to copy all that it wrote.
  double patience_seconds() const { return 2 * full_seconds_; }

  void record_full(double seconds);
  void record_incremental(std::size_t size, double seconds);

 private:
  struct SizeClass {
    double seconds = 0;  // 0 until measured
    unsigned declined = 0;
  };

  std::array<SizeClass, 66> classes_{};
  double full_seconds_ = 0;
  std::size_t full_passes_ = 0;
};

}  // namespace roadtide
