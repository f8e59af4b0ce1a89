// Many to many. A block of targets is put in tree order and its labels are transposed into tiles,
// so that each vector lane serves one target, and neighbouring lanes scan about equally far.
#include <numeric>

#include "base/threads.hpp"
#include "base/weights.hpp"
#include "stl/engine.hpp"

namespace roadtide {
namespace {

constexpr std::size_t kBlockTargets = 1024;  // so that the tiles stay in the L2 cache
constexpr std::size_t kFewestForTiles = 8;

class TargetBlock {
 public:
  TargetBlock(const Labelling& labels, const std::byte* state, std::span<const Vertex> targets)
      : labels_(labels), state_(state), lane_of_(targets.size()) {
    std::vector<std::uint32_t> columns(targets.size());
    std::iota(columns.begin(), columns.end(), 0);
    std::ranges::sort(columns, {},
                      [&](std::uint32_t c) { return labels.anchors[targets[c]].first; });
    for (const std::uint32_t column : columns) {
      const Vertex anchor = labels.anchors[targets[column]].first;
      lane_of_[column] = targets_.size();
      shared_.push_back(anchors_.empty() ? 0 : labels.common_ancestors(anchors_.back(), anchor));
      targets_.push_back(targets[column]);
      anchors_.push_back(anchor);
    }
    tiles_.resize((targets.size() + kTileTargets - 1) / kTileTargets);
    parallel_for(tiles_.size(), [&](std::size_t tile) { transpose(tile); });
  }

  void fill_rows(std::span<const Vertex> sources, double* results, std::size_t stride) const {
    const std::size_t lanes = tiles_.size() * kTileTargets;
    std::vector<Weight> from(labels_.tree.height), best(lanes);
    std::vector<std::uint32_t> lengths(lanes);
    for (const Vertex source : sources) {
      fill_lanes(source, from.data(), lengths.data(), best.data());
      for (std::size_t c = 0; c < lane_of_.size(); ++c) results[c] = to_number(best[lane_of_[c]]);
      results += stride;
    }
  }

 private:
  std::size_t end_of(std::size_t tile) const {
    return std::min((tile + 1) * kTileTargets, targets_.size());
  }

  void transpose(std::size_t tile) {
    for (std::size_t lane = tile * kTileTargets; lane < end_of(tile); ++lane) {
      const Label label = labels_.label(state_, targets_[lane], kDown);
      const std::uint32_t length = labels_.anchors[targets_[lane]].lengths[0];
      auto& entries = tiles_[tile];
      entries.resize(std::max<std::size_t>(entries.size(), length));
      for (std::uint32_t i = 0; i < length; ++i)
        entries[i].lanes[lane % kTileTargets] = entry(label, i);
    }
  }

  void fill_lanes(Vertex source, Weight* from, std::uint32_t* lengths, Weight* best) const {
    // The number of shared ancestors only falls with distance in tree order, on either side.
    const Vertex anchor = labels_.anchors[source].first;
    const std::size_t count = anchors_.size();
    const std::size_t middle = std::ranges::lower_bound(anchors_, anchor) - anchors_.begin();
    std::uint32_t longest = 0;
    if (middle < count) {
      std::uint32_t length = labels_.common_ancestors(anchor, anchors_[middle]);
      longest = lengths[middle] = length;
      for (std::size_t i = middle + 1; i < count; ++i)
        lengths[i] = length = std::min(length, shared_[i]);
    }
    if (middle > 0) {
      std::uint32_t length = labels_.common_ancestors(anchor, anchors_[middle - 1]);
      longest = std::max(longest, length);
      for (std::size_t i = middle; i-- > 0; length = std::min(length, shared_[i]))
        lengths[i] = length;
    }

    const Label label = labels_.label(state_, source, kUp);
    for (std::uint32_t i = 0; i < longest; ++i) from[i] = entry(label, i);

    const auto meet_tile = kernels().meet_tile;
    for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
      const std::size_t first = tile * kTileTargets, last = end_of(tile) - 1;
      auto [least, most] =
          std::pair<std::uint32_t, std::uint32_t>(std::minmax(lengths[first], lengths[last]));
      if (first < middle && middle <= last) most = longest;
      meet_tile(from, tiles_[tile][0].lanes, lengths + first, least, most, best + first);
    }
    for (std::size_t i = middle; i < count && anchors_[i] == anchor; ++i) {
      best[i] = std::min(best[i], fringe_distance(labels_, state_, source, targets_[i]));
    }
  }

  struct alignas(64) Entry {
    Weight lanes[kTileTargets];
  };

  const Labelling& labels_;
  const std::byte* state_;
  std::vector<std::uint32_t> lane_of_;     // by column
  std::vector<Vertex> targets_, anchors_;  // by lane
  std::vector<std::uint32_t> shared_;      // by lane: ancestors shared with the lane before
  std::vector<std::vector<Entry>> tiles_;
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
  for (std::size_t column = 0; column < width; column += kBlockTargets) {
    const TargetBlock block(labels_, state,
                            targets.subspan(column, std::min(kBlockTargets, width - column)));
    parallel_ranges(sources.size(), 64, [&](std::size_t begin, std::size_t end) {
      block.fill_rows(sources.subspan(begin, end - begin), results + begin * width + column, width);
    });
  }
}

}  // namespace roadtide
