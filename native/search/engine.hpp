// The engine "search": no index but bounds, and a search of the packed-memory graph for each
// query. Its number for a vertex is that vertex's cell.
#pragma once

#include <optional>

#include "search/euclid.hpp"
#include "search/landmarks.hpp"
#include "search/searches.hpp"

namespace roadtide {

class SearchEngine final : public Engine {
 public:
  static Arrays build(const Blueprint& blueprint);
  explicit SearchEngine(Arrays structure);

  std::unique_ptr<Maintainer> maintainer() const override;
  Arrays grow(const Blueprint& blueprint, const Growth& growth) const override;

  Weight distance(const std::byte* state, Vertex source, Vertex target) const override;
  void distances(const std::byte* state, std::span<const Vertex> sources,
                 std::span<const Vertex> targets, double* results) const override;
  void matrix(const std::byte* state, std::span<const Vertex> sources,
              std::span<const Vertex> targets, double* results) const override;
  Weight walk(const std::byte* state, Vertex source, Vertex target,
              std::vector<Step>& steps) const override;

 private:
  friend class SearchMaintainer;

  PackedStar star(const std::byte* state, ArcSide side) const;
  BestPath meet(const std::byte* state, Vertex source, Vertex target) const;

  PackedView graph_;
  SearchForm form_;
  std::array<Region<Weight>, 2> cell_weights_;  // by side
  std::optional<Euclid> euclid_;                // at most one of these two
  std::optional<AltLandmarks> landmarks_;
};

}  // namespace roadtide
