#include "stl/sweep.hpp"

#include <limits>
#include <utility>

#include "base/stopwatch.hpp"
#include "base/threads.hpp"

namespace roadtide {
namespace {

constexpr std::uint32_t kLastBit = 31;
constexpr Vertex kSmallestTask = 64;

struct alignas(64) Line {
  Weight entries[kLineEntries];
};

// Sweeps vertices [begin, end). It derives their ancestors' rows for itself, into a buffer that
// stays in the cache, so it depends on no other task and never reads a row from memory.
void sweep_range(const Labelling& labels, const WeightPair* weights, Direction way, Weight* rows,
                 Vertex begin, Vertex end) {
  const Hierarchy& tree = labels.tree;
  const Kernels& kernel = kernels();
  // One more line keeps equal places in different rows out of the same cache set.
  const std::size_t stride = (tree.height / kTileEntries + 1) * kTileEntries + kLineEntries;
  thread_local std::vector<Line> buffer;
  buffer.resize(std::max(buffer.size(), tree.height * stride / kLineEntries));
  Weight* path = reinterpret_cast<Weight*>(buffer.data());

  std::vector<Vertex> ancestors(tree.depth[begin]);
  for (Vertex v = tree.parent(begin); v != kNone; v = tree.parent(v)) ancestors[tree.depth[v]] = v;
  for (Vertex v : ancestors) {
    kernel.sweep_row(path, stride, labels.upward(v, weights, way), tree.depth[v], nullptr);
  }
  for (Vertex v = begin; v < end; ++v) {
    kernel.sweep_row(path, stride, labels.upward(v, weights, way), tree.depth[v],
                     rows + labels.row(v));
  }
  kernel.fence();
}

}  // namespace

Sweep::Sweep(const Labelling& labels)
    : labels_(labels),
      pending_{Pending{Bitset(labels.tree.core), std::vector<Lines>(labels.tree.core)},
               Pending{Bitset(labels.tree.core), std::vector<Lines>(labels.tree.core)}} {}

void Sweep::compute(Draft& draft) {
  const Stopwatch watch;
  const WeightPair* weights = draft.edit(labels_.shortcuts).data;
  Weight* rows[] = {draft.rewrite(labels_.rows[kUp]), draft.rewrite(labels_.rows[kDown])};
  const Vertex core = labels_.tree.core;
  const Vertex grain = std::max(core / (4 * thread_count()) + 1, kSmallestTask);
  parallel_for(2 * ((core + grain - 1) / grain), [&](std::size_t task) {
    const auto way = static_cast<Direction>(task % 2);
    const Vertex begin = task / 2 * grain;
    sweep_range(labels_, weights, way, rows[way], begin, std::min(core, begin + grain));
  });
  costs_.record_full(watch.seconds());
}

void Sweep::update(Draft& draft, std::span<const ShortcutChange> changes, Choice choice) {
  if (choice == Choice::kIncremental) {
    refresh(draft, changes, std::numeric_limits<double>::infinity());
    return;
  }
  if (choice == Choice::kByCost && costs_.prefers_incremental(changes.size())) {
    // Catching up after a full pass is paid once, and says nothing about windows of this size.
    for (const Region<Weight>& rows : labels_.rows) {
      if (draft.far_behind(rows)) draft.edit(rows);
    }
    const Stopwatch watch;
    const bool done = refresh(draft, changes, costs_.patience_seconds());
    costs_.record_incremental(changes.size(), watch.seconds() * (done ? 1 : 2));
    if (done) return;
  }
  compute(draft);
}

bool Sweep::refresh(Draft& draft, std::span<const ShortcutChange> changes, double most_seconds) {
  const WeightPair* weights = draft.edit(labels_.shortcuts).data;
  bool done[2];
  parallel_for(2, [&](std::size_t task) {
    const auto way = static_cast<Direction>(task);
    for (const ShortcutChange& change : changes) {
      if (change.vertex >= labels_.tree.core) continue;
      if (change.before[way] == weights[change.shortcut][way]) continue;
      const std::uint32_t last = labels_.tree.up_depth[change.shortcut] / kLineEntries;
      pending_[way].add(change.vertex, ~Lines{0} >> (kLastBit - std::min(last, kLastBit)));
    }
    done[way] = refresh(draft.edit(labels_.rows[way]), weights, way, most_seconds);
  });
  return done[kUp] && done[kDown];
}

bool Sweep::refresh(const Editor<Weight>& rows, const WeightPair* weights, Direction way,
                    double most_seconds) {
  constexpr Vertex kAhead = 6;
  const Hierarchy& tree = labels_.tree;
  const auto refresh_line = kernels().refresh_line;
  const Stopwatch watch;
  Pending& pending = pending_[way];
  std::vector<const Weight*> head_rows(tree.height);
  unsigned visited = 0;
  for (Vertex v = 0; (v = pending.vertices.take_least(v)) != kNone;) {
    if (++visited % 256 == 0 && watch.seconds() > most_seconds) {
      pending.vertices.clear();
      std::ranges::fill(pending.lines, 0);
      return false;
    }
    const Lines lines = std::exchange(pending.lines[v], 0);
    const std::size_t row = labels_.row(v);
    const std::size_t ahead = labels_.row(std::min(v + kAhead, tree.core - 1));
    const UpwardShortcuts up = labels_.upward(v, weights, way);
    std::ranges::transform(tree.uppers(v), head_rows.begin(),
                           [&](Vertex u) { return rows.data + labels_.row(u); });
    Lines changed = 0;
    for (Lines left = lines; left; left &= left - 1) {
      const std::uint32_t bit = std::countr_zero(left);
      const std::uint32_t last = bit == kLastBit ? tree.depth[v] / kLineEntries : bit;
      for (std::uint32_t line = bit; line <= last; ++line) {
        __builtin_prefetch(rows.data + ahead + line * kLineEntries);
        if (!refresh_line(head_rows.data(), up, tree.depth[v], line, rows.data + row)) continue;
        rows.touch(row + line * kLineEntries, kLineEntries);
        changed |= Lines{1} << bit;
      }
    }
    if (!changed) continue;
    for (const Lower lower : tree.lowers(v)) {
      if (lower.vertex >= tree.core) break;
      pending.add(lower.vertex, changed);
    }
  }
  return true;
}

}  // namespace roadtide
