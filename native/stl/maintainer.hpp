#pragma once

#include <memory>

#include "shortcuts/customizer.hpp"
#include "stl/sweep.hpp"

namespace roadtide {

class StlMaintainer final : public Maintainer {
 public:
  StlMaintainer(const Labelling& labels, Region<Weight> arcs);
  ~StlMaintainer() override;

  void compute(Draft& draft) override;
  std::string_view update(Draft& draft, const Window& window, std::string_view strategy) override;

 private:
  struct Searches;

  void sweep(Draft& draft, const Window& window, Choice choice);
  void search(Draft& draft, const Window& window, bool pareto);
  void prepare_searches(Draft& draft, const Window& window);

  const Labelling& labels_;
  Region<Weight> arcs_;
  Customizer customizer_;
  Sweep sweep_;
  std::unique_ptr<Searches> searches_;  // kept only while windows use them
};

}  // namespace roadtide
