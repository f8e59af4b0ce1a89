// Keeps the shortcut weights current. A shortcut's weight is the least of its arc's and of each
// two-step path through a common lower neighbour, so vertices are visited bottom-up, and each
// computes its own upward shortcuts: threads never write to the same place.
#pragma once

#include <atomic>

#include "base/bitset.hpp"
#include "base/cost_model.hpp"
#include "shortcuts/triangles.hpp"
#include "snapshot/engine.hpp"

namespace roadtide {

struct ShortcutChange {
  Vertex vertex;  // the deeper end
  Shortcut shortcut;
  WeightPair before;
};

// Tests and benchmarks ask for either form by name.
inline Choice choice_named(std::string_view strategy) {
  if (strategy == "full-sweep") return Choice::kFull;
  return strategy == "incremental-sweep" ? Choice::kIncremental : Choice::kByCost;
}

class Customizer {
 public:
  Customizer(const Hierarchy& hierarchy, Region<Weight> arcs, Region<WeightPair> shortcuts);

  void compute(Draft& draft);

  // Returns true if it went incrementally; changes() then lists what changed, bottom-up.
  bool update(Draft& draft, const Window& window, Choice choice);

  Vertex deeper_end(Arc arc) const { return deeper_end_[arc]; }

  std::span<const ShortcutChange> changes() const { return changes_; }

 private:
  struct Span {
    Vertex begin, end;
  };

  void plan_tasks();
  bool propagate(Draft& draft, const Window& window, double most_seconds);
  void mark_uppers(Vertex v, const WeightPair* weights, const WeightPair* before,
                   std::span<const std::uint32_t> changed);

  const Hierarchy& tree_;
  Region<Weight> arcs_;
  Region<WeightPair> shortcuts_;
  Triangles triangles_;

  std::vector<Span> fringe_tasks_, core_tasks_;  // whole subtrees
  std::vector<Vertex> above_tasks_;              // the other core vertices, ascending
  std::vector<std::uint32_t> children_;          // of each of those

  std::vector<Vertex> deeper_end_;  // by arc
  Bitset pending_;
  std::vector<ShortcutChange> changes_;
  CostModel costs_;
};

}  // namespace roadtide
