// The sweep. A row is the element-wise minimum, over the vertex's upward shortcuts, of the
// shortcut's weight plus the row above, so one top-down pass serves increases and decreases alike.
#pragma once

#include "base/bitset.hpp"
#include "base/cost_model.hpp"
#include "shortcuts/customizer.hpp"
#include "stl/labelling.hpp"

namespace roadtide {

class Sweep {
 public:
  explicit Sweep(const Labelling& labels);

  // Writes every row, and reads none.
  void compute(Draft& draft);

  void update(Draft& draft, std::span<const ShortcutChange> changes, Choice choice);

 private:
  // A bit for each line of a row. The last bit also stands for all lines after it.
  using Lines = std::uint32_t;

  // The rows of one direction that may be out of date.
  struct Pending {
    Bitset vertices;
    std::vector<Lines> lines;

    void add(Vertex v, Lines more) {
      vertices.insert(v);
      lines[v] |= more;
    }
  };

  bool refresh(Draft& draft, std::span<const ShortcutChange> changes, double most_seconds);
  bool refresh(const Editor<Weight>& rows, const WeightPair* weights, Direction way,
               double most_seconds);

  const Labelling& labels_;
  std::array<Pending, 2> pending_;
  CostModel costs_;
};

}  // namespace roadtide
