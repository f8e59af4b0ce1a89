// What Label Search and Pareto Search share: one direction's rows, and Dijkstra at one depth.
#pragma once

#include <queue>

#include "base/bitset.hpp"
#include "stl/core_graph.hpp"
#include "stl/labelling.hpp"

namespace roadtide {

class alignas(128) SearchSpace {
 public:
  SearchSpace(const Labelling& labels, OrientedCore& core)
      : graph(core), labels_(labels), noted_(labels.first_line.back()) {}

  void begin(Weight* rows) { rows_ = rows; }

  // Tells the other copies which lines were written.
  void finish(const Editor<Weight>& rows) {
    for (const std::uint32_t line : written_) {
      rows.touch(std::size_t{line} * kLineEntries, kLineEntries);
      noted_.erase(line);
    }
    written_.clear();
  }

  std::uint32_t depth(Vertex v) const { return labels_.tree.depth[v]; }
  const Weight* row(Vertex v) const { return rows_ + labels_.row(v); }

  // The deepest entry that a link can matter for.
  std::uint32_t reach(const LinkChange& change) const {
    return std::min(depth(change.tail), depth(change.head));
  }

  void write(Vertex v, std::uint32_t i, Weight value) {
    const std::size_t at = labels_.row(v) + i;
    rows_[at] = value;
    const auto line = static_cast<std::uint32_t>(at / kLineEntries);
    if (noted_.contains(line)) return;
    noted_.insert(line);
    written_.push_back(line);
  }

  void enqueue(Vertex v, std::uint32_t i) { queue_.push(std::uint64_t{row(v)[i]} << 32 | v); }

  void offer(Vertex v, std::uint32_t i, Weight value) {
    if (value >= row(v)[i]) return;
    write(v, i, value);
    enqueue(v, i);
  }

  // Spreads entry i from the queued vertices for as long as it improves others.
  void settle(std::uint32_t i) {
    while (!queue_.empty()) {
      const auto v = static_cast<Vertex>(queue_.top());
      const auto value = static_cast<Weight>(queue_.top() >> 32);
      queue_.pop();
      if (value != row(v)[i]) continue;
      for (const Link& link : graph.links(v)) {
        if (depth(link.other) > i) offer(link.other, i, value + link.outward);
      }
    }
  }

  OrientedCore& graph;

 private:
  const Labelling& labels_;
  Weight* rows_ = nullptr;
  Bitset noted_;
  std::vector<std::uint32_t> written_;
  std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> queue_;
};

}  // namespace roadtide
