// One landmark's column, one way. Each cell is the least of its neighbours' cells, extended by the
// link between them. Columns do not depend on each other, so each can have a thread.
#pragma once

#include "highway/labelling.hpp"

namespace roadtide::highway {

// A changed arc, as one way sees it.
struct LinkChange {
  Vertex from, to;
  Weight lighter;  // of its old and new weights
  bool increase;
};

enum class BatchSearch { kBasic, kImproved };

struct Column {
  // Computes every cell from nothing.
  void compute(Cell* cells) const;

  // Finds the cells that the changes may affect, and repairs them. If it finds more than `most`, it
  // returns false instead, and has written nothing. The improved search is right only if no arc at
  // a landmark weighs zero, before or after.
  bool update(const Editor<Cell>& cells, std::span<const LinkChange> changes, BatchSearch search,
              std::size_t most) const;

  // The cell of a walk that goes on to `vertex`. From kNoWalk up, it is too long.
  std::uint64_t extend(Cell cell, Weight weight, Vertex vertex) const {
    const bool covers = vertex < landmarks && !(twins >> vertex & 1);
    return (cell + 2 * std::uint64_t{weight}) & ~std::uint64_t{covers};
  }

  WeightedLists onward, back;  // away from the landmark, and towards it
  Vertex landmark, landmarks;
  std::uint64_t twins;  // a bit for each, and for the landmark itself
};

}  // namespace roadtide::highway
