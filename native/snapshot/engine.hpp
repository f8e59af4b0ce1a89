// What the snapshots and the pipeline know of an engine: a fixed structure, a state, a way to
// apply a window to the state, and the queries over both.
#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "base/arrays.hpp"
#include "base/types.hpp"
#include "snapshot/blueprint.hpp"
#include "snapshot/state.hpp"

namespace roadtide {

struct Change {
  Arc arc;
  Weight before, after;
};

// The arcs whose weights a window changes, each once.
struct Window {
  std::vector<Change> increases, decreases;

  std::size_t size() const { return increases.size() + decreases.size(); }

  template <class Visit>
  void for_each(Visit visit) const {
    for (const Change& change : increases) visit(change);
    for (const Change& change : decreases) visit(change);
  }
};

struct Step {
  Arc arc;
  Vertex head;
};

class Engine;

// Scratch space and history for updating a state. The draft already holds the new arc weights.
class Maintainer {
 public:
  virtual ~Maintainer() = default;

  // Computes the rest of the state from nothing.
  virtual void compute(Draft& draft) = 0;

  // Returns the name of the strategy that it used.
  virtual std::string_view update(Draft& draft, const Window& window,
                                  std::string_view strategy) = 0;

  // Fills the first state of an engine that `before.grow` made, given the last one of `before`.
  // The window has the added arcs as decreases from kUnreachable. Returns a strategy's name.
  virtual std::string_view carry_over(Draft& draft, const Engine& /*before*/,
                                      const std::byte* /*state*/, const Growth&, const Window&) {
    compute(draft);
    return "recompute";
  }
};

// A reader finds out only afterwards whether the state was overwritten while it read. So on any
// state at all, a query must stay in bounds and end, though its answer may be nonsense.
class Engine {
 public:
  explicit Engine(Arrays structure)
      : arrays(std::move(structure)), arc_weights(plan_.add<Weight>(arrays.value<Arc>("arcs"))) {}
  virtual ~Engine() = default;

  virtual std::unique_ptr<Maintainer> maintainer() const = 0;

  // The structure for a graph with more arcs or vertices.
  virtual Arrays grow(const Blueprint& blueprint, const Growth& growth) const = 0;

  virtual Weight distance(const std::byte* state, Vertex source, Vertex target) const = 0;

  // Pair by pair, on the calling thread.
  virtual void distances(const std::byte* state, std::span<const Vertex> sources,
                         std::span<const Vertex> targets, double* results) const = 0;

  // Row by row, on any number of threads.
  virtual void matrix(const std::byte* state, std::span<const Vertex> sources,
                      std::span<const Vertex> targets, double* results) const = 0;

  // Appends a shortest walk, which may hold cycles of zero weight, and returns its weight.
  virtual Weight walk(const std::byte* state, Vertex source, Vertex target,
                      std::vector<Step>& steps) const = 0;

  // A shortest walk that visits no vertex twice.
  Weight route(const std::byte* state, Vertex source, Vertex target,
               std::vector<Step>& steps) const;

  // Stores new arc weights, of which an arc's last counts, and returns those that differ.
  Window set_weights(Draft& draft, std::span<const std::int64_t> arcs,
                     std::span<const double> weights) const;

  const StatePlan& plan() const { return plan_; }

 protected:
  StatePlan plan_;

 public:
  const Arrays arrays;
  const Region<Weight> arc_weights;  // at the start of the state
};

}  // namespace roadtide
