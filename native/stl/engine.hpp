// A distance is the least out[s][i] + in[t][i] over the ancestors that s and t share. Two vertices
// in one subtree of the fringe may also be joined by a path that never reaches the core.
#pragma once

#include "shortcuts/engine.hpp"
#include "stl/labelling.hpp"

namespace roadtide {

class StlEngine final : public ShortcutEngine {
 public:
  static Arrays build(const Blueprint& blueprint);

  explicit StlEngine(Arrays structure)
      : ShortcutEngine(std::move(structure)), labels_(arrays, plan_) {}

  std::unique_ptr<Maintainer> maintainer() const override;
  Arrays grow(const Blueprint& blueprint, const Growth&) const override { return build(blueprint); }
  Weight distance(const std::byte* state, Vertex source, Vertex target) const override;
  void distances(const std::byte* state, std::span<const Vertex> sources,
                 std::span<const Vertex> targets, double* results) const override;
  void matrix(const std::byte* state, std::span<const Vertex> sources,
              std::span<const Vertex> targets, double* results) const override;
  Weight find_hops(const std::byte* state, Vertex source, Vertex target,
                   std::vector<Hop>& hops) const override;
  Shortcuts shortcuts(const std::byte* state) const override {
    return {labels_.tree, arc_weights.in(state), labels_.shortcuts.in(state)};
  }

 private:
  Labelling labels_;
};

// The least weight of a path that stays in the fringe.
Weight fringe_distance(const Labelling& labels, const std::byte* state, Vertex source,
                       Vertex target);

}  // namespace roadtide
