#include "shortcuts/customizer.hpp"

#include <limits>

#include "base/stopwatch.hpp"
#include "base/threads.hpp"

namespace roadtide {
namespace {

constexpr Vertex kTasks = 64;
constexpr Vertex kSmallestTask = 16;

}  // namespace

Customizer::Customizer(const Hierarchy& hierarchy, Region<Weight> arcs,
                       Region<WeightPair> shortcuts)
    : tree_(hierarchy),
      arcs_(arcs),
      shortcuts_(shortcuts),
      triangles_(hierarchy),
      deeper_end_(arcs.count),
      pending_(hierarchy.vertices()) {
  for (Vertex v = 0; v < tree_.vertices(); ++v) {
    for (const ArcEntry entry : tree_.arcs(v)) deeper_end_[entry.arc] = v;
  }
  plan_tasks();
}

void Customizer::plan_tasks() {
  const Vertex grain = std::max(tree_.core / kTasks, kSmallestTask);
  for (Vertex v = tree_.core; v < tree_.vertices(); ++v) {
    const bool may_cut = tree_.parent(v) < tree_.core;
    if (v == tree_.core || (may_cut && v - fringe_tasks_.back().begin >= grain)) {
      fringe_tasks_.push_back({v, v});
    }
    ++fringe_tasks_.back().end;
  }

  std::vector<Vertex> size(tree_.core, 1);
  for (Vertex v = tree_.core; v-- > 0;) {
    if (tree_.parent(v) != kNone) size[tree_.parent(v)] += size[v];
  }
  for (Vertex v = 0; v < tree_.core;) {
    if (tree_.parent(v) != kNone) {
      ++children_[std::ranges::lower_bound(above_tasks_, tree_.parent(v)) - above_tasks_.begin()];
    }
    if (size[v] > grain) {
      above_tasks_.push_back(v++);
      children_.push_back(0);
    } else {
      core_tasks_.push_back({v, v + size[v]});
      v += size[v];
    }
  }
}

void Customizer::compute(Draft& draft) {
  const Stopwatch watch;
  const Weight* arcs = draft.edit(arcs_).data;
  WeightPair* weights = draft.rewrite(shortcuts_);
  parallel_for(fringe_tasks_.size(), [&](std::size_t task) {
    for (Vertex v = fringe_tasks_[task].end; v-- > fringe_tasks_[task].begin;)
      triangles_.compute(v, arcs, weights);
  });

  // The thread that finishes a vertex's last child goes on with that vertex, so none waits.
  std::vector<std::atomic<std::uint32_t>> waiting(children_.begin(), children_.end());
  parallel_for(core_tasks_.size(), [&](std::size_t task) {
    const Span subtree = core_tasks_[task];
    for (Vertex v = subtree.end; v-- > subtree.begin;) triangles_.compute(v, arcs, weights);
    for (Vertex v = tree_.parent(subtree.begin); v != kNone; v = tree_.parent(v)) {
      if (--waiting[std::ranges::lower_bound(above_tasks_, v) - above_tasks_.begin()] > 0) break;
      triangles_.compute(v, arcs, weights);
    }
  });
  costs_.record_full(watch.seconds());
}

bool Customizer::update(Draft& draft, const Window& window, Choice choice) {
  if (choice == Choice::kIncremental) {
    return propagate(draft, window, std::numeric_limits<double>::infinity());
  }
  if (choice == Choice::kByCost && window.size() <= arcs_.count / 32 + 8 &&
      costs_.prefers_incremental(window.size())) {
    const Stopwatch watch;
    const bool done = propagate(draft, window, costs_.patience_seconds());
    costs_.record_incremental(window.size(), watch.seconds() * (done ? 1 : 2));
    if (done) return true;
  }
  compute(draft);
  return false;
}

bool Customizer::propagate(Draft& draft, const Window& window, double most_seconds) {
  const Editor<WeightPair> weights = draft.edit(shortcuts_);
  const Weight* arcs = draft.edit(arcs_).data;
  const Stopwatch watch;
  window.for_each([&](const Change& change) { pending_.insert(deeper_end_[change.arc]); });
  changes_.clear();

  std::vector<WeightPair> before;
  std::vector<std::uint32_t> changed;
  unsigned visited = 0;
  for (Vertex v = tree_.vertices(); (v = pending_.take_greatest(v)) != kNone;) {
    if (++visited % 64 == 0 && watch.seconds() > most_seconds) {
      pending_.clear();
      return false;
    }
    const Shortcut first = tree_.up_first[v];
    before.assign(weights.data + first, weights.data + tree_.up_first[v + 1]);
    triangles_.compute(v, arcs, weights.data);
    changed.clear();
    for (std::uint32_t i = 0; i < before.size(); ++i) {
      if (before[i] == weights[first + i]) continue;
      changed.push_back(i);
      changes_.push_back({v, first + i, before[i]});
    }
    if (changed.empty()) continue;
    weights.touch(first + changed.front(), changed.back() - changed.front() + 1);
    mark_uppers(v, weights.data, before.data(), changed);
  }
  return true;
}

// Marks each upward neighbour that has a shortcut for which the path through v has become the
// best, or was the best and has become worse.
void Customizer::mark_uppers(Vertex v, const WeightPair* weights, const WeightPair* before,
                             std::span<const std::uint32_t> changed) {
  const auto uppers = tree_.uppers(v);
  const WeightPair* after = weights + tree_.up_first[v];
  for (std::uint32_t p = changed.front(); p < uppers.size(); ++p) {
    const Vertex u = uppers[p];
    if (pending_.contains(u)) continue;
    Shortcut across = tree_.up_first[u];
    const auto matters = [&](std::uint32_t q) {
      while (tree_.up_head[across] != uppers[q]) ++across;
      for (const unsigned way : {kUp, kDown}) {
        const Weight was = before[p][1 - way] + before[q][way],
                     is = after[p][1 - way] + after[q][way];
        const Weight best = weights[across][way];
        if (is < best || (was == best && is > was)) return true;
      }
      return false;
    };
    bool affected = false;
    if (before[p] != after[p]) {
      for (std::uint32_t q = 0; q < p && !affected; ++q) affected = matters(q);
    } else {
      for (auto q = changed.begin(); q != changed.end() && *q < p && !affected; ++q) {
        affected = matters(*q);
      }
    }
    if (affected) pending_.insert(u);
  }
}

}  // namespace roadtide
