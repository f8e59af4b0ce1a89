// The shortcut graph alone. Some shortest path climbs the tree from the source and then descends
// to the target, so a query searches the ancestors of both, and a window changes only shortcuts.
#pragma once

#include "ch/climb.hpp"
#include "shortcuts/engine.hpp"

namespace roadtide {

class ChEngine final : public ShortcutEngine {
 public:
  static Arrays build(const Blueprint& blueprint);

  explicit ChEngine(Arrays structure);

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
    return {runs_.tree, arc_weights.in(state), shortcuts_.in(state)};
  }

 private:
  Runs runs_;
  Region<WeightPair> shortcuts_;
};

}  // namespace roadtide
