#pragma once

#include "search/engine.hpp"

namespace roadtide {

// Keeps the weights by cell, and the bounds, in step with the arcs' weights. All of its history is
// in the state, so that it outlives a growth.
class SearchMaintainer final : public Maintainer {
 public:
  explicit SearchMaintainer(const SearchEngine& engine) : engine_(engine) {}

  void compute(Draft& draft) override;
  std::string_view update(Draft& draft, const Window& window, std::string_view strategy) override;
  std::string_view carry_over(Draft& draft, const Engine& before, const std::byte* state,
                              const Growth& growth, const Window& window) override;

 private:
  std::span<const Weight> arc_weights(Draft& draft) const;
  void write_cell_weights(Draft& draft) const;
  std::string_view update_landmarks(Draft& draft, const Window& window) const;

  const SearchEngine& engine_;
};

}  // namespace roadtide
