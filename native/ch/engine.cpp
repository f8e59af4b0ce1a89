#include "ch/engine.hpp"

#include "base/weights.hpp"
#include "shortcuts/customizer.hpp"

namespace roadtide {
namespace {

class ChMaintainer final : public Maintainer {
 public:
  ChMaintainer(const Hierarchy& tree, Region<Weight> arcs, Region<WeightPair> shortcuts)
      : customizer_(tree, arcs, shortcuts) {}

  void compute(Draft& draft) override { customizer_.compute(draft); }

  std::string_view update(Draft& draft, const Window& window, std::string_view strategy) override {
    if (window.size() > 0) customizer_.update(draft, window, choice_named(strategy));
    return "shortcuts";
  }

 private:
  Customizer customizer_;
};

}  // namespace

Arrays ChEngine::build(const Blueprint& blueprint) {
  Arrays arrays = Hierarchy::build(blueprint.graph, blueprint.order, blueprint.most_bytes);
  Runs::build(arrays);
  return arrays;
}

ChEngine::ChEngine(Arrays structure)
    : ShortcutEngine(std::move(structure)),
      runs_(arrays),
      shortcuts_(plan_.add<WeightPair>(runs_.tree.up_head.size() + kSparePairs)) {}

std::unique_ptr<Maintainer> ChEngine::maintainer() const {
  return std::make_unique<ChMaintainer>(runs_.tree, arc_weights, shortcuts_);
}

Weight ChEngine::distance(const std::byte* state, Vertex source, Vertex target) const {
  return search_runs(runs_, shortcuts_.in(state), source, target, nullptr);
}

void ChEngine::distances(const std::byte* state, std::span<const Vertex> sources,
                         std::span<const Vertex> targets, double* results) const {
  for (std::size_t i = 0; i < sources.size(); ++i) {
    results[i] = to_number(distance(state, sources[i], targets[i]));
  }
}

Weight ChEngine::find_hops(const std::byte* state, Vertex source, Vertex target,
                           std::vector<Hop>& hops) const {
  return search_runs(runs_, shortcuts_.in(state), source, target, &hops);
}

}  // namespace roadtide
