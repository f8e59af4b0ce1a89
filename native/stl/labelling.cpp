#include "stl/labelling.hpp"

#include <bit>
#include <limits>

namespace roadtide {
namespace {

constexpr Depth kDeepest = std::numeric_limits<Depth>::max();

}  // namespace

void CommonAncestors::build(std::span<const Depth> depth, Arrays& arrays) {
  const std::size_t blocks = depth.size() / kBlock + 1;
  std::vector<BlockEdges> edges(depth.size());
  std::vector<Depth> spans(blocks * std::bit_width(blocks), kDeepest);
  for (std::size_t v = 0; v < depth.size(); ++v) {
    edges[v].up_to = spans[v / kBlock] = std::min(spans[v / kBlock], depth[v]);
  }
  for (std::size_t v = depth.size(); v-- > 0;) {
    const bool last = (v + 1) % kBlock == 0 || v + 1 == depth.size();
    edges[v].after = last ? kDeepest : std::min(edges[v + 1].after, depth[v + 1]);
  }
  for (std::size_t half = 1, level = blocks; level < spans.size(); half *= 2, level += blocks) {
    for (std::size_t b = 0; b + half < blocks; ++b) {
      spans[level + b] = std::min(spans[level - blocks + b], spans[level - blocks + b + half]);
    }
  }
  arrays.put("block_edges", std::move(edges));
  arrays.put("block_spans", std::move(spans));
}

CommonAncestors::CommonAncestors(std::span<const Depth> depth, const Arrays& arrays)
    : depth_(depth),
      edges_(arrays.get<BlockEdges>("block_edges")),
      spans_(arrays.get<Depth>("block_spans")),
      blocks_(depth.size() / kBlock + 1) {}

std::uint32_t CommonAncestors::within_block(Vertex low, Vertex high) const {
  Depth least = depth_[low] + 1;
  for (Vertex v = low + 1; v <= high; ++v) least = std::min(least, depth_[v]);
  return least;
}

void Labelling::build(Arrays& arrays) {
  const Hierarchy tree(arrays);
  std::vector<std::uint32_t> first_line(tree.core + 1);
  std::vector<Anchors> anchors(tree.vertices());
  for (Vertex v = 0; v < tree.core; ++v) {
    const std::uint32_t lines = tree.depth[v] / kLineEntries + 1;
    if (first_line[v] > kNone - lines) throw TooLarge("the labels would take over 500 GB", "ch");
    first_line[v + 1] = first_line[v] + lines;
    anchors[v] = {{first_line[v], first_line[v]}, v, {static_cast<Depth>(tree.depth[v] + 1), 0}};
  }
  for (Vertex v = tree.core; v < tree.vertices(); ++v) {
    anchors[v] = anchors[tree.parent(v)];
    if (tree.parent(v) < tree.core && tree.up_degree(v) == 2) {
      const Anchors& second = anchors[tree.uppers(v)[0]];
      anchors[v].lines[1] = second.lines[0];
      anchors[v].lengths[1] = second.lengths[0];
    }
  }
  CommonAncestors::build(tree.depth.first(tree.core), arrays);
  arrays.put("first_line", std::move(first_line));
  arrays.put("anchors", std::move(anchors));
}

Labelling::Labelling(const Arrays& arrays, StatePlan& plan)
    : tree(arrays),
      common_ancestors(tree.depth.first(tree.core), arrays),
      first_line(arrays.get<std::uint32_t>("first_line")),
      anchors(arrays.get<Anchors>("anchors")),
      shortcuts(plan.add<WeightPair>(tree.up_head.size())),
      anchor_distances(plan.add<AnchorDistances>(tree.vertices())),
      rows{plan.add<Weight>(row(tree.core)), plan.add<Weight>(row(tree.core))} {}

}  // namespace roadtide
