// The engine for graphs with hubs and without small separators: BatchHL.
#pragma once

#include "highway/labelling.hpp"
#include "snapshot/engine.hpp"

namespace roadtide::highway {

class HighwayEngine final : public Engine {
 public:
  // The landmarks are the first vertices of the blueprint's order.
  static Arrays build(const Blueprint& blueprint);

  explicit HighwayEngine(Arrays structure) : Engine(std::move(structure)), labels_(arrays, plan_) {}

  std::unique_ptr<Maintainer> maintainer() const override;
  // The order must begin with the older one, so that vertices keep their numbers.
  Arrays grow(const Blueprint& blueprint, const Growth& growth) const override;
  Weight distance(const std::byte* state, Vertex source, Vertex target) const override;
  void distances(const std::byte* state, std::span<const Vertex> sources,
                 std::span<const Vertex> targets, double* results) const override;
  void matrix(const std::byte* state, std::span<const Vertex> sources,
              std::span<const Vertex> targets, double* results) const override;
  Weight walk(const std::byte* state, Vertex source, Vertex target,
              std::vector<Step>& steps) const override;

  const Labelling& labels() const { return labels_; }

 private:
  Labelling labels_;
};

}  // namespace roadtide::highway
