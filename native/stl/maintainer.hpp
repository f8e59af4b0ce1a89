#pragma once

#include "shortcuts/customizer.hpp"
#include "stl/sweep.hpp"

namespace roadtide {

class StlMaintainer final : public Maintainer {
 public:
  StlMaintainer(const Labelling& labels, Region<Weight> arcs);

  void compute(Draft& draft) override;
  std::string_view update(Draft& draft, const Window& window, std::string_view strategy) override;

 private:
  const Labelling& labels_;
  Customizer customizer_;
  Sweep sweep_;
};

}  // namespace roadtide
