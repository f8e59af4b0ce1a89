#pragma once

#include "highway/column.hpp"
#include "snapshot/engine.hpp"

namespace roadtide::highway {

class HighwayMaintainer final : public Maintainer {
 public:
  HighwayMaintainer(const Labelling& labels, Region<Weight> arc_weights)
      : labels_(labels), arc_weights_(arc_weights) {}

  void compute(Draft& draft) override;
  std::string_view update(Draft& draft, const Window& window, std::string_view strategy) override;
  std::string_view carry_over(Draft& draft, const Engine& before, const std::byte* state,
                              const Growth& growth, const Window& window) override;

 private:
  using Twins = std::vector<std::uint64_t>;  // by landmark

  void count(ZeroArcs& zero, Arc arc, int by) const;
  Twins no_twins() const;
  Twins find_twins(Draft& draft) const;

  // Computes the columns again whose landmarks have other twins than was assumed.
  void follow_twins(Draft& draft, const Twins& assumed) const;

  // Calls task(way, column) for every column, in parallel.
  template <class Task>
  void for_each_column(Draft& draft, const Twins& twins, Task task) const;

  const Labelling& labels_;
  Region<Weight> arc_weights_;
};

}  // namespace roadtide::highway
