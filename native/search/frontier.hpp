// One direction of a search: labels, and a queue of the vertices that are not yet settled.
//
// A label counts only if it bears this search's stamp, so nothing is cleared between searches.
// A vertex is settled once, and is reached only from settled ones. So whatever the weights and
// keys, a search ends and its tree has no cycle.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "graph/packed_graph.hpp"

namespace roadtide {

// The weight of a hole. Only holes follow it in its segment, so a scan skips them all at once.
inline constexpr Weight kHole = kUnreachable + 1;

// One side of a packed-memory graph, with weights by cell.
struct PackedStar {
  const ArcRun* runs;
  const Cell* ends;
  const Weight* weights;

  ArcRun run(Vertex v) const { return runs[v]; }
  Vertex end(Cell cell) const { return ends[cell]; }
  Weight weight(Cell cell) const { return weights[cell]; }

  [[gnu::always_inline]] void prefetch(Vertex v) const {
    __builtin_prefetch(ends + runs[v].begin);
    __builtin_prefetch(weights + runs[v].begin);
  }
};

using QueueKey = std::uint32_t;

class VertexQueue {
 public:
  bool empty() const { return heap_.empty(); }
  QueueKey least_key() const { return heap_.front() >> 32; }
  Vertex least() const { return static_cast<Vertex>(heap_.front()); }
  void clear() { heap_.clear(); }

  void push(QueueKey key, Vertex v) {
    heap_.push_back(std::uint64_t{key} << 32 | v);
    std::push_heap(heap_.begin(), heap_.end(), std::greater());
  }

  void pop() {
    std::pop_heap(heap_.begin(), heap_.end(), std::greater());
    heap_.pop_back();
  }

 private:
  std::vector<std::uint64_t> heap_;
};

class Frontier {
 public:
  void start(std::size_t vertices, Vertex origin, QueueKey key = 0) {
    if (stamp_ > UINT32_MAX - 4) {
      labels_.clear();
      stamp_ = 0;
    }
    if (labels_.size() < vertices) labels_.resize(vertices);
    stamp_ += 2;
    settled_count_ = 0;
    queue_.clear();
    reach(origin, 0, kNone, key);
  }

  bool reached(Vertex v) const { return labels_[v].stamp >= stamp_; }
  bool settled(Vertex v) const { return labels_[v].stamp > stamp_; }
  Weight distance(Vertex v) const { return reached(v) ? labels_[v].distance : kUnreachable; }
  Cell via(Vertex v) const { return labels_[v].via; }  // kNone at the origin
  std::size_t settled_count() const { return settled_count_; }

  bool exhausted() const { return queue_.empty(); }
  QueueKey least_key() const { return queue_.least_key(); }

  void reach(Vertex v, Weight distance, Cell via, QueueKey key) {
    labels_[v] = {stamp_, distance, via};
    queue_.push(key, v);
  }

  Vertex settle() {
    const Vertex v = queue_.least();
    ++labels_[v].stamp;
    ++settled_count_;
    do queue_.pop();
    while (!queue_.empty() && settled(queue_.least()));
    return v;
  }

  // Calls offer(end, distance, cell) for v's arcs that improve on a label, and are below `limit`.
  template <class Star, class Offer>
  void scan(const Star& star, Vertex v, Weight limit, Offer offer) {
    const std::uint64_t base = labels_[v].distance;
    const ArcRun run = star.run(v);
    if (!queue_.empty()) star.prefetch(queue_.least());
    for (Cell cell = run.begin; cell < run.end; ++cell) {
      const Weight weight = star.weight(cell);
      const std::uint64_t total = base + weight;
      if (total >= limit) {
        if (weight == kHole) cell |= PackedArray::kSegment - 1;
        continue;
      }
      const Vertex u = star.end(cell);
      if (total < distance(u) && !settled(u)) offer(u, static_cast<Weight>(total), cell);
    }
  }

  // A step of Dijkstra's algorithm. Returns the vertex that it settled.
  template <class Star>
  Vertex step(const Star& star) {
    const Vertex v = settle();
    scan(star, v, kUnreachable,
         [&](Vertex u, Weight total, Cell cell) { reach(u, total, cell, total); });
    return v;
  }

  // Dijkstra's algorithm, from where it stopped until the target is settled.
  template <class Star>
  Weight run_to(const Star& star, Vertex target) {
    while (!settled(target) && !exhausted()) step(star);
    return distance(target);
  }

 private:
  struct Label {
    std::uint32_t stamp;  // stamp_ once reached, and one more once settled
    Weight distance;
    Cell via;
  };

  std::vector<Label> labels_;
  VertexQueue queue_;
  std::uint32_t stamp_ = 0;
  std::size_t settled_count_ = 0;
};

using Frontiers = std::array<Frontier, 2>;  // by side

// The calling thread's scratch space, as its last search left it.
inline Frontiers& thread_frontiers() {
  thread_local Frontiers frontiers;
  return frontiers;
}

}  // namespace roadtide
