// The packed-memory graph (Mali, Michail, Paraskevopoulos and Zaroliagis, 2012): one packed-memory
// array of nodes, and one each of the outgoing and the incoming arcs.
//
// Both arrays of arcs follow the order of the nodes. So a node's arcs are one run of cells, as in
// a forward star, except that a run may have holes. An arc names its far end by that node's cell.
// Cells change as the graph does; the numbers that the caller gives to nodes and arcs do not.
#pragma once

#include <array>

#include "base/arrays.hpp"
#include "graph/packed_array.hpp"
#include "graph/topology.hpp"

namespace roadtide {

enum ArcSide : unsigned { kOut = 0, kIn = 1 };

inline constexpr ArcSide kSides[] = {kOut, kIn};
constexpr ArcSide opposite(ArcSide side) { return side == kOut ? kIn : kOut; }

// From a node's first arc to just past its last. Both are 0 if it has none.
struct ArcRun {
  Cell begin, end;

  bool empty() const { return begin == end; }
};

// Reads what PackedGraph::store wrote, wherever that is mapped.
struct PackedView {
  struct Arcs {
    std::span<const ArcRun> runs;  // by node cell
    std::span<const Cell> ends;    // by arc cell: the far node's cell; 0 in a hole
    std::span<const Arc> numbers;  // by arc cell; kNone in a hole
    std::span<const Cell> cells;   // by arc
  };

  explicit PackedView(const Arrays& arrays);

  std::size_t node_capacity() const { return sides[kOut].runs.size(); }
  // The arc's head for kOut, and its tail for kIn.
  Cell end(ArcSide side, Arc arc) const { return sides[side].ends[sides[side].cells[arc]]; }

  std::span<const Cell> nodes;  // by node: its cell
  std::array<Arcs, 2> sides;
};

// An operation on a number that is unknown, or already taken, throws and changes nothing.
class PackedGraph {
 public:
  PackedGraph(const Topology& graph, std::span<const Vertex> order);
  // Copies a stored graph. `nodes` numbers its nodes anew: it has each one's cell, or kNone.
  PackedGraph(const Arrays& arrays, std::span<const Cell> nodes);

  Arrays store() &&;

  bool has_node(Vertex node) const { return node < cells_.size() && cells_[node] != kNone; }
  bool has_arc(Arc arc) const;

  // `after` is a node, or kNone for the front.
  void insert_node(Vertex node, Vertex after);
  void erase_node(Vertex node);  // with its arcs
  void relocate_node(Vertex node, Vertex after);

  void insert_arc(Arc arc, Vertex tail, Vertex head);
  void erase_arc(Arc arc);
  // Frees `count` numbers from `first` on, by raising those of the later arcs.
  void shift_arc_numbers(Arc first, Arc count);

 private:
  struct Arcs {  // see PackedView
    PackedArray array;
    std::vector<ArcRun> runs;
    std::vector<Cell> ends;
    std::vector<Arc> numbers;
    std::vector<Cell> cells;
  };

  struct Incident {
    Arc arc;
    Vertex tail, head;
  };

  Cell& far_end(ArcSide side, Arc arc) { return sides_[side].ends[sides_[side].cells[arc]]; }
  std::vector<Incident> arcs_at(Vertex node);
  Cell insertion_point(ArcSide side, Cell node) const;
  void move_nodes(const Rebalance& rebalance, Vertex inserted);
  void move_arcs(ArcSide side, const Rebalance& rebalance, Arc inserted, Cell near, Cell far);

  PackedArray array_;
  std::vector<Vertex> numbers_;  // by node cell; kNone in a hole
  std::vector<Cell> cells_;      // by node
  std::array<Arcs, 2> sides_;
};

// An order that keeps neighbours close in memory.
std::vector<Vertex> depth_first_order(const Topology& graph);

}  // namespace roadtide
