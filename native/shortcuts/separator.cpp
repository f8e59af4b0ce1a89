#include "shortcuts/separator.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <utility>

#include "base/threads.hpp"

namespace roadtide {
namespace {

using Graph = Grouped<Vertex>;

// A fourth doubles the time, and makes New York's labels 1% smaller.
constexpr unsigned kLandmarks = 3;
constexpr double kTerminalShares[] = {0.08, 0.16, 0.24, 0.31, 0.37, 0.42, 0.47};

struct Cut {
  std::vector<Vertex> vertices;
  double cost = std::numeric_limits<double>::infinity();
};

// A cut adds its size to the depth of all below it, and saves most where it splits evenly.
double cost_of(std::size_t size, double share) { return size / std::pow(share * (1 - share), 1.5); }

std::vector<std::uint32_t> hops_from(const Graph& graph, Vertex start) {
  std::vector<std::uint32_t> hops(graph.first.size() - 1, kNone);
  std::vector<Vertex> queue{start};
  queue.reserve(hops.size());
  hops[start] = 0;
  for (std::size_t next = 0; next < queue.size(); ++next) {
    for (const Vertex u : graph[queue[next]]) {
      if (hops[u] != kNone) continue;
      hops[u] = hops[queue[next]] + 1;
      queue.push_back(u);
    }
  }
  return hops;
}

// Hop counts from several vertices, each as far as can be from those before it.
std::vector<std::vector<std::uint32_t>> landmarks(const Graph& graph) {
  std::vector<std::vector<std::uint32_t>> all;
  std::vector<std::uint32_t> nearest = hops_from(graph, 0);
  while (all.size() < kLandmarks) {
    all.push_back(hops_from(graph, std::ranges::max_element(nearest) - nearest.begin()));
    for (std::size_t v = 0; v < nearest.size(); ++v) {
      nearest[v] = all.size() == 1 ? all[0][v] : std::min(nearest[v], all.back()[v]);
    }
  }
  return all;
}

// Paths that share no vertex, from the start of an axis to its end. A vertex v is searched as two
// states: 2v, which paths enter, and 2v + 1, which they leave.
class DisjointPaths {
 public:
  DisjointPaths(const Graph& graph, std::vector<Vertex> axis)
      : graph_(graph),
        axis_(std::move(axis)),
        place_(axis_.size()),
        farthest_neighbour_(axis_.size()),
        before_(axis_.size(), kNone),
        parent_(2 * axis_.size()) {
    for (Vertex i = 0; i < axis_.size(); ++i) place_[axis_[i]] = i;
    for (Vertex i = 0; i < axis_.size(); ++i) {
      for (const Vertex u : graph[axis_[i]]) farthest_neighbour_[u] = i;
    }
  }

  std::size_t count() const { return count_; }

  // Adds paths between the first and the last `terminals` vertices. Returns false if none fits.
  bool augment(Vertex terminals) {
    search(terminals);
    for (const std::uint32_t end : ends_) take_path(end);
    return !ends_.empty();
  }

  // After a call to augment that found nothing.
  Cut cut() const {
    Cut result;
    std::size_t inside = 0;
    for (Vertex v = 0; v < axis_.size(); ++v) {
      inside += reached(2 * v + 1);
      if (reached(2 * v) && !reached(2 * v + 1)) result.vertices.push_back(v);
    }
    const std::size_t size = result.vertices.size();
    result.cost = cost_of(size, static_cast<double>(inside) / (axis_.size() - size));
    return result;
  }

 private:
  static constexpr std::uint32_t kSource = kNone - 1, kTaken = kNone - 2;

  bool reached(std::uint32_t state) const { return parent_[state] != kNone; }

  void search(Vertex terminals) {
    std::ranges::fill(parent_, kNone);
    queue_.clear();
    ends_.clear();
    // From an entered vertex there is one way on: through it, or back along the path that uses it.
    const auto go_on = [&](Vertex v) {
      if (before_[v] == kSource) return;
      const Vertex left = before_[v] == kNone ? v : before_[v];
      if (reached(2 * left + 1)) return;
      parent_[2 * left + 1] = 2 * v;
      queue_.push_back(left);
    };
    for (const Vertex v : std::span(axis_).first(terminals)) {
      parent_[2 * v] = kSource;
      if (before_[v] == kNone && farthest_neighbour_[v] < terminals) {
        parent_[2 * v + 1] = 2 * v;
      } else {
        go_on(v);
      }
    }
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      const Vertex v = queue_[next];
      if (place_[v] >= axis_.size() - terminals) {
        ends_.push_back(2 * v + 1);
        continue;
      }
      const auto enter = [&](Vertex u) {
        if (reached(2 * u)) return;
        parent_[2 * u] = 2 * v + 1;
        go_on(u);
      };
      enter(v);
      for (const Vertex u : graph_[v]) enter(u);
    }
  }

  // Takes the search's path to `end`, unless it meets one that was taken since the search.
  void take_path(std::uint32_t end) {
    path_.clear();
    std::uint32_t state = end;
    while (state < kTaken) {
      path_.push_back(state);
      state = std::exchange(parent_[state], kTaken);
    }
    if (state == kTaken) return;
    ++count_;
    before_[path_.back() / 2] = kSource;
    for (std::size_t i = 1; i + 1 < path_.size(); i += 2) {
      const Vertex entered = path_[i] / 2, left = path_[i + 1] / 2;
      before_[entered] = left == entered ? kNone : left;
    }
  }

  const Graph& graph_;
  std::vector<Vertex> axis_, place_, farthest_neighbour_;
  std::vector<Vertex> before_;  // on the path through each vertex; kNone without one
  std::vector<std::uint32_t> parent_, queue_, ends_, path_;
  std::size_t count_ = 0;
};

std::vector<Vertex> axis_between(std::span<const std::uint32_t> a,
                                 std::span<const std::uint32_t> b) {
  const std::uint32_t below = std::ranges::max(b);
  return group<Vertex>(below + std::ranges::max(a) + 1,
                       [&](auto emit) {
                         for (Vertex v = 0; v < a.size(); ++v) emit(a[v] + below - b[v], v);
                       })
      .items;
}

}  // namespace

std::vector<Vertex> find_separator(const Graph& graph) {
  const std::size_t size = graph.first.size() - 1;
  const auto hops = landmarks(graph);
  std::vector<std::pair<unsigned, unsigned>> axes;
  for (unsigned b = 1; b < kLandmarks; ++b) {
    for (unsigned a = 0; a < b; ++a) axes.emplace_back(a, b);
  }

  // An axis is given up only once it cannot win, so the result does not depend on the threads.
  const double tolerable = cost_of(3 * std::sqrt(size), 0.5);
  std::atomic<double> bound = tolerable;
  std::vector<Cut> best(axes.size());
  parallel_for(axes.size(), [&](std::size_t i) {
    DisjointPaths paths(graph, axis_between(hops[axes[i].first], hops[axes[i].second]));
    for (const double share : kTerminalShares) {
      while (paths.augment(share * size)) {
        if (cost_of(paths.count(), 0.5) > bound) return;
      }
      if (Cut cut = paths.cut(); cut.cost < best[i].cost) best[i] = std::move(cut);
      for (double seen = bound; best[i].cost < seen;)
        bound.compare_exchange_weak(seen, best[i].cost);
    }
  });
  Cut& winner = *std::ranges::min_element(best, {}, &Cut::cost);
  return winner.cost <= tolerable ? std::move(winner.vertices) : std::vector<Vertex>{};
}

}  // namespace roadtide
