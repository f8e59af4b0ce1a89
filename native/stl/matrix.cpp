// Many to many: in tiles, or pair by pair where one side is too short to pay for them.
#include "shortcuts/tiles.hpp"
#include "stl/engine.hpp"

namespace roadtide {
namespace {

constexpr std::size_t kFewestForTiles = 8;

struct StoredLabels {
  const Hierarchy& tree() const { return labels.tree; }
  Vertex anchor(Vertex v) const { return labels.anchors[v].first; }
  std::uint32_t common_ancestors(Vertex a, Vertex b) const { return labels.common_ancestors(a, b); }

  void copy(Vertex v, Direction way, std::uint32_t length, Weight* to) const {
    const Label label = labels.label(state, v, way);
    for (std::uint32_t i = 0; i < length; ++i) to[i] = entry(label, i);
  }

  Weight fringe_distance(Vertex source, Vertex target) const {
    return roadtide::fringe_distance(labels, state, source, target);
  }

  const Labelling& labels;
  const std::byte* state;
};

}  // namespace

void StlEngine::matrix(const std::byte* state, std::span<const Vertex> sources,
                       std::span<const Vertex> targets, double* results) const {
  const std::size_t width = targets.size();
  if (std::min(sources.size(), width) < kFewestForTiles) {
    constexpr std::size_t kCells = 2048;
    parallel_ranges(sources.size() * width, kCells, [&](std::size_t begin, std::size_t end) {
      Vertex from[kCells], to[kCells];
      for (std::size_t cell = begin; cell < end; ++cell) {
        from[cell - begin] = sources[cell / width];
        to[cell - begin] = targets[cell % width];
      }
      distances(state, {from, end - begin}, {to, end - begin}, results + begin);
    });
    return;
  }
  matrix_by_tiles(StoredLabels{labels_, state}, sources, targets, results);
}

}  // namespace roadtide
