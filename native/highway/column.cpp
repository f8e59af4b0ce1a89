// Batch search and batch repair. The search starts at every changed link at once, with the old cell
// before it and the lighter of its weights, and follows the new weights for as long as the walk is
// no worse than the old cell. A cell that it does not reach is unchanged, so repair can start from
// the neighbours of those that it does.
#include "highway/column.hpp"

namespace roadtide::highway {
namespace {

// A cell and one more bit, which is 0 if the walk began with an increase.
using Walk = std::uint64_t;

constexpr Walk kNotReached = UINT64_MAX;

struct Affected {
  Vertex vertex;
  Cell before;
};

struct Scratch {
  std::vector<Walk> best;  // by vertex; kNotReached but for those in `affected`
  std::vector<Affected> affected;
  LevelQueue queue;
};

Scratch& clean_scratch(std::size_t vertices) {
  thread_local Scratch scratch;
  for (const Affected& one : scratch.affected) scratch.best[one.vertex] = kNotReached;
  scratch.affected.clear();
  scratch.queue.clear();
  if (scratch.best.size() < vertices) scratch.best.resize(vertices, kNotReached);
  return scratch;
}

// The basic search follows every walk that is as short as the old one. The improved search tells
// labels from covered cells, and drops a new walk that only ties.
template <BatchSearch kSearch>
bool find_affected(const Column& column, const Cell* cells, std::span<const LinkChange> changes,
                   std::size_t most, Scratch& scratch) {
  const WeightedLists& lists = column.onward;
  const auto offer = [&](Cell cell, bool increase, Weight weight, Vertex v) {
    const std::uint64_t next = column.extend(cell, weight, v);
    const Walk walk = kSearch == BatchSearch::kBasic ? next >> 1 << 2 : next << 1 | !increase;
    if (walk > Walk{cells[v]} << 1 || next >= kNoWalk || v == column.landmark) return;
    const Walk known = scratch.best[v];
    if (walk >= known) return;
    if (known == kNotReached) scratch.affected.push_back({v, cells[v]});
    scratch.best[v] = walk;
    if (walk >> 2 < known >> 2 || weight == 0) scratch.queue.push(distance_of(next), v);
  };
  for (const LinkChange& change : changes) {
    offer(cells[change.from], change.increase, change.lighter, change.to);
  }
  while (!scratch.queue.empty() && scratch.affected.size() <= most) {
    const Weight level = scratch.queue.least();
    lists.for_each(scratch.queue.take(), cells, [&](Vertex v) {
      const Walk walk = scratch.best[v];
      if (walk >> 2 != level || scratch.affected.size() > most) return;
      for (Link link = lists.first[v]; link < lists.first[v + 1]; ++link) {
        offer(walk >> 1, !(walk & 1), lists.weights[link], lists.to[link]);
      }
    });
  }
  return scratch.affected.size() <= most;
}

// Dijkstra's algorithm from the queued vertices. Only over a link of zero weight can a vertex turn
// out to be covered after its turn, and it then has another.
void settle(const Column column, Cell* cells, LevelQueue& queue) {
  const WeightedLists& lists = column.onward;
  while (!queue.empty()) {
    const Weight level = queue.least();
    lists.for_each(queue.take(), cells, [&](Vertex v) {
      const Cell cell = cells[v];
      if (distance_of(cell) != level) return;
      for (Link link = lists.first[v], end = lists.first[v + 1]; link < end; ++link) {
        const Vertex w = lists.to[link];
        const Weight weight = lists.weights[link];
        const std::uint64_t next = column.extend(cell, weight, w);
        if (next >= cells[w]) continue;
        if (distance_of(next) < distance_of(cells[w]) || weight == 0) {
          queue.push(distance_of(next), w);
        }
        cells[w] = next;
      }
    });
  }
}

void repair(const Column& column, Cell* cells, Scratch& scratch) {
  const WeightedLists& lists = column.back;
  for (const Affected& one : scratch.affected) cells[one.vertex] = kNoWalk;
  scratch.queue.clear();
  for (const Affected& one : scratch.affected) {
    const Vertex v = one.vertex;
    std::uint64_t bound = kNoWalk;
    for (Link link = lists.first[v]; link < lists.first[v + 1]; ++link) {
      bound = std::min(bound, column.extend(cells[lists.to[link]], lists.weights[link], v));
    }
    cells[v] = bound;
    if (bound < kNoWalk) scratch.queue.push(distance_of(bound), v);
  }
  settle(column, cells, scratch.queue);
}

}  // namespace

void Column::compute(Cell* cells) const {
  std::fill_n(cells, onward.first.size() - 1, kNoWalk);
  cells[landmark] = static_cast<Vertex>(std::countr_zero(twins)) == landmark;
  LevelQueue& queue = clean_scratch(0).queue;
  queue.push(0, landmark);
  settle(*this, cells, queue);
}

bool Column::update(const Editor<Cell>& cells, std::span<const LinkChange> changes,
                    BatchSearch search, std::size_t most) const {
  Scratch& scratch = clean_scratch(onward.first.size() - 1);
  const auto find = search == BatchSearch::kBasic ? find_affected<BatchSearch::kBasic>
                                                  : find_affected<BatchSearch::kImproved>;
  if (!find(*this, cells.data, changes, most, scratch)) return false;
  repair(*this, cells.data, scratch);
  for (const Affected& one : scratch.affected) {
    if (cells[one.vertex] != one.before) cells.touch(one.vertex, 1);
  }
  return true;
}

}  // namespace roadtide::highway
