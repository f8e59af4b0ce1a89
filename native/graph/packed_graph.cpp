#include "graph/packed_graph.hpp"

namespace roadtide {
namespace {

std::string name(ArcSide side, const char* column) {
  return std::string(side == kOut ? "out." : "in.") + column;
}

template <class T>
std::vector<T> copy(std::span<const T> values) {
  return {values.begin(), values.end()};
}

void expect(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace

PackedView::PackedView(const Arrays& arrays) : nodes(arrays.get<Cell>("numbers")) {
  for (const ArcSide side : kSides) {
    sides[side] = {arrays.get<ArcRun>(name(side, "runs")), arrays.get<Cell>(name(side, "ends")),
                   arrays.get<Arc>(name(side, "arcs")), arrays.get<Cell>(name(side, "cells"))};
  }
}

PackedGraph::PackedGraph(const Topology& graph, std::span<const Vertex> order)
    : array_(graph.vertices), numbers_(array_.capacity(), kNone), cells_(graph.vertices) {
  const std::vector<Cell> used = array_.cells();
  for (Vertex rank = 0; rank < graph.vertices; ++rank) {
    numbers_[cells_[order[rank]] = used[rank]] = order[rank];
  }
  for (const ArcSide side : kSides) {
    const auto near = side == kOut ? graph.tails : graph.heads;
    const auto far = side == kOut ? graph.heads : graph.tails;
    const auto sorted = group<Arc>(array_.capacity(), [&](auto emit) {
      for (Arc arc = 0; arc < near.size(); ++arc) emit(cells_[near[arc]], arc);
    });
    Arcs& arcs = sides_[side];
    arcs.array = PackedArray(near.size());
    arcs.runs.resize(array_.capacity());
    arcs.ends.resize(arcs.array.capacity());
    arcs.numbers.resize(arcs.array.capacity(), kNone);
    arcs.cells.resize(near.size());
    auto next = sorted.items.begin();
    for (const Cell cell : arcs.array.cells()) {
      const Arc arc = arcs.numbers[cell] = *next++;
      arcs.ends[cell] = cells_[far[arc]];
      arcs.cells[arc] = cell;
      ArcRun& run = arcs.runs[cells_[near[arc]]];
      run = {run.empty() ? cell : run.begin, cell + 1};
    }
  }
}

PackedGraph::PackedGraph(const Arrays& arrays, std::span<const Cell> nodes)
    : array_(copy(arrays.get<std::uint8_t>("counts"))),
      numbers_(array_.capacity(), kNone),
      cells_(copy(nodes)) {
  for (Vertex node = 0; node < nodes.size(); ++node) {
    if (nodes[node] != kNone) numbers_.at(nodes[node]) = node;
  }
  const PackedView stored(arrays);
  for (const ArcSide side : kSides) {
    const PackedView::Arcs& arcs = stored.sides[side];
    sides_[side] = {PackedArray(copy(arrays.get<std::uint8_t>(name(side, "counts")))),
                    copy(arcs.runs), copy(arcs.ends), copy(arcs.numbers), copy(arcs.cells)};
  }
}

Arrays PackedGraph::store() && {
  Arrays arrays;
  arrays.put("counts", array_.counts());
  arrays.put("numbers", std::move(cells_));
  for (const ArcSide side : kSides) {
    Arcs& arcs = sides_[side];
    arrays.put(name(side, "counts"), arcs.array.counts());
    arrays.put(name(side, "runs"), std::move(arcs.runs));
    arrays.put(name(side, "ends"), std::move(arcs.ends));
    arrays.put(name(side, "arcs"), std::move(arcs.numbers));
    arrays.put(name(side, "cells"), std::move(arcs.cells));
  }
  return arrays;
}

bool PackedGraph::has_arc(Arc arc) const {
  return arc < sides_[kOut].cells.size() && sides_[kOut].cells[arc] != kNone;
}

void PackedGraph::insert_node(Vertex node, Vertex after) {
  expect(node != kNone && !has_node(node), "the node exists already");
  expect(after == kNone || has_node(after), "there is no such node");
  if (node >= cells_.size()) cells_.resize(node + 1, kNone);
  move_nodes(array_.insert(after == kNone ? kNone : cells_[after]), node);
}

void PackedGraph::erase_node(Vertex node) {
  for (const Incident& incident : arcs_at(node)) erase_arc(incident.arc);
  move_nodes(array_.erase(cells_[node]), kNone);
  cells_[node] = kNone;
}

void PackedGraph::relocate_node(Vertex node, Vertex after) {
  expect(after == kNone || has_node(after), "there is no such node");
  if (node == after) return;
  const std::vector<Incident> arcs = arcs_at(node);
  erase_node(node);
  insert_node(node, after);
  for (const auto& [arc, tail, head] : arcs) insert_arc(arc, tail, head);
}

void PackedGraph::insert_arc(Arc arc, Vertex tail, Vertex head) {
  expect(arc != kNone && !has_arc(arc), "the arc exists already");
  expect(has_node(tail) && has_node(head) && tail != head, "an arc needs two known ends");
  const Cell ends[] = {cells_[tail], cells_[head]};
  for (const ArcSide side : kSides) {
    Arcs& arcs = sides_[side];
    if (arc >= arcs.cells.size()) arcs.cells.resize(arc + 1, kNone);
    const Cell near = ends[side], far = ends[opposite(side)];
    move_arcs(side, arcs.array.insert(insertion_point(side, near)), arc, near, far);
  }
}

void PackedGraph::erase_arc(Arc arc) {
  expect(has_arc(arc), "there is no such arc");
  const Cell ends[] = {far_end(kIn, arc), far_end(kOut, arc)};
  for (const ArcSide side : kSides) {
    Arcs& arcs = sides_[side];
    const Cell cell = arcs.cells[arc];
    ArcRun& run = arcs.runs[ends[side]];
    if (run.end - run.begin == 1) {
      run = {};
    } else if (cell + 1 == run.end) {
      run.end = arcs.array.previous(cell) + 1;
    } else if (cell == run.begin) {
      do ++run.begin;
      while (arcs.numbers[run.begin] == kNone);
    }
    move_arcs(side, arcs.array.erase(cell), kNone, 0, 0);
    arcs.cells[arc] = kNone;
  }
}

void PackedGraph::shift_arc_numbers(Arc first, Arc count) {
  for (Arcs& arcs : sides_) {
    if (first >= arcs.cells.size()) return;
    arcs.cells.insert(arcs.cells.begin() + first, count, kNone);
    for (Arc arc = first + count; arc < arcs.cells.size(); ++arc) {
      if (arcs.cells[arc] != kNone) arcs.numbers[arcs.cells[arc]] = arc;
    }
  }
}

std::vector<PackedGraph::Incident> PackedGraph::arcs_at(Vertex node) {
  expect(has_node(node), "there is no such node");
  std::vector<Incident> found;
  for (const Arcs& arcs : sides_) {
    const ArcRun run = arcs.runs[cells_[node]];
    for (Cell cell = run.begin; cell < run.end; ++cell) {
      if (const Arc arc = arcs.numbers[cell]; arc != kNone) {
        found.push_back({arc, numbers_[far_end(kIn, arc)], numbers_[far_end(kOut, arc)]});
      }
    }
  }
  return found;
}

// The cell after which the node's next arc belongs. The nearest node that has arcs tells; looking
// both ways keeps it cheap to fill a long stretch of nodes without any, in whatever order.
Cell PackedGraph::insertion_point(ArcSide side, Cell node) const {
  const Arcs& arcs = sides_[side];
  for (Cell step = 0; step <= node; ++step) {
    if (const ArcRun before = arcs.runs[node - step]; !before.empty()) return before.end - 1;
    if (node + step == arcs.runs.size()) return arcs.array.previous(arcs.array.capacity());
    if (const ArcRun next = arcs.runs[node + step]; !next.empty()) {
      return arcs.array.previous(next.begin);
    }
  }
  return kNone;
}

void PackedGraph::move_nodes(const Rebalance& rebalance, Vertex inserted) {
  rebalance.apply(numbers_, kNone, inserted);
  for (Arcs& arcs : sides_) rebalance.apply(arcs.runs, ArcRun{}, ArcRun{});
  for (const auto [from, to] : rebalance.moves) {
    if (from == to) continue;
    cells_[numbers_[to]] = to;
    for (const ArcSide side : kSides) {
      const Arcs& arcs = sides_[side];
      for (Cell cell = arcs.runs[to].begin; cell < arcs.runs[to].end; ++cell) {
        if (arcs.numbers[cell] != kNone) far_end(opposite(side), arcs.numbers[cell]) = to;
      }
    }
  }
}

// `near` and `far` are the ends of the inserted arc, if there is one.
void PackedGraph::move_arcs(ArcSide side, const Rebalance& rebalance, Arc inserted, Cell near,
                            Cell far) {
  Arcs& arcs = sides_[side];
  rebalance.apply(arcs.numbers, kNone, inserted);
  rebalance.apply(arcs.ends, Cell{0}, far);
  Cell last_owner = kNone;
  bool ends_inside = false;
  for (const auto [from, to] : rebalance.moves) {
    const Arc arc = arcs.numbers[to];
    arcs.cells[arc] = to;
    const Cell owner = from == kNone ? near : far_end(opposite(side), arc);
    ArcRun& run = arcs.runs[owner];
    if (owner != last_owner) {
      ends_inside = run.end <= rebalance.end;
      if (run.empty() || run.begin >= rebalance.begin) run.begin = to;
    }
    if (ends_inside) run.end = to + 1;
    last_owner = owner;
  }
}

std::vector<Vertex> depth_first_order(const Topology& graph) {
  const Grouped<Vertex> adjacent = neighbours(graph);
  std::vector<Vertex> order, pending;
  std::vector<bool> seen(graph.vertices);
  for (Vertex root = 0; root < graph.vertices; ++root) {
    if (!seen[root]) pending.push_back(root);
    while (!pending.empty()) {
      const Vertex v = pending.back();
      pending.pop_back();
      if (seen[v]) continue;
      seen[v] = true;
      order.push_back(v);
      for (const Vertex u : adjacent[v]) {
        if (!seen[u]) pending.push_back(u);
      }
    }
  }
  return order;
}

}  // namespace roadtide
