// Many to many. A block of targets is put in tree order and its labels are transposed into tiles,
// so that each vector lane serves one target, and neighbouring lanes scan about equally far.
//
// `Labels` may store or compute them. It has:
//   tree()                     the Hierarchy
//   anchor(v)                  the deepest ancestor in the core, which may be v
//   common_ancestors(a, b)     their number, for two anchors
//   copy(v, way, length, to)   the weights between v and its first `length` ancestors
//   fringe_distance(s, t)      the least weight of a path that stays in the fringe
#pragma once

#include "base/kernels.hpp"
#include "base/threads.hpp"
#include "base/weights.hpp"
#include "shortcuts/hierarchy.hpp"

namespace roadtide {

template <class Labels>
class TargetBlock {
 public:
  TargetBlock(const Labels& labels, std::span<const Vertex> targets)
      : labels_(labels), lane_of_(targets.size()) {
    std::vector<std::pair<Vertex, std::uint32_t>> columns;
    for (const Vertex target : targets) columns.emplace_back(labels.anchor(target), columns.size());
    std::ranges::sort(columns);
    for (const auto& [anchor, column] : columns) {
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
    std::vector<Weight> from(labels_.tree().height), best(lanes);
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
    std::vector<Weight> label(labels_.tree().height);
    for (std::size_t lane = tile * kTileTargets; lane < end_of(tile); ++lane) {
      const std::uint32_t length = labels_.tree().depth[anchors_[lane]] + 1;
      labels_.copy(targets_[lane], kDown, length, label.data());
      auto& entries = tiles_[tile];
      entries.resize(std::max<std::size_t>(entries.size(), length));
      for (std::uint32_t i = 0; i < length; ++i) entries[i].lanes[lane % kTileTargets] = label[i];
    }
  }

  void fill_lanes(Vertex source, Weight* from, std::uint32_t* lengths, Weight* best) const {
    // The number of shared ancestors only falls with distance in tree order, on either side.
    const Vertex anchor = labels_.anchor(source);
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

    labels_.copy(source, kUp, longest, from);

    const auto meet_tile = kernels().meet_tile;
    for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
      const std::size_t first = tile * kTileTargets, last = end_of(tile) - 1;
      auto [least, most] =
          std::pair<std::uint32_t, std::uint32_t>(std::minmax(lengths[first], lengths[last]));
      if (first < middle && middle <= last) most = longest;
      meet_tile(from, tiles_[tile][0].lanes, lengths + first, least, most, best + first);
    }
    for (std::size_t i = middle; i < count && anchors_[i] == anchor; ++i) {
      best[i] = std::min(best[i], labels_.fringe_distance(source, targets_[i]));
    }
  }

  struct alignas(64) Entry {
    Weight lanes[kTileTargets];
  };

  const Labels& labels_;
  std::vector<std::uint32_t> lane_of_;     // by column
  std::vector<Vertex> targets_, anchors_;  // by lane
  std::vector<std::uint32_t> shared_;      // by lane: ancestors shared with the lane before
  std::vector<std::vector<Entry>> tiles_;
};

template <class Labels>
void matrix_by_tiles(const Labels& labels, std::span<const Vertex> sources,
                     std::span<const Vertex> targets, double* results) {
  constexpr std::size_t kBlockTargets = 1024;  // so that the tiles stay in the L2 cache
  const std::size_t width = targets.size();
  for (std::size_t column = 0; column < width; column += kBlockTargets) {
    const TargetBlock block(labels,
                            targets.subspan(column, std::min(kBlockTargets, width - column)));
    parallel_ranges(sources.size(), 64, [&](std::size_t begin, std::size_t end) {
      block.fill_rows(sources.subspan(begin, end - begin), results + begin * width + column, width);
    });
  }
}

}  // namespace roadtide
