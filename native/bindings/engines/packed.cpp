// The order for the engine "search", and its parts on their own for tests and benchmarks.
#include "bindings/engines/convert.hpp"
#include "search/forward_star.hpp"
#include "search/frontier.hpp"

namespace roadtide {
namespace {

py::tuple race(const PackedGraph& graph, const Column<Weight>& weights,
               const Column<Vertex>& sources, const Column<Vertex>& targets) {
  const Arrays arrays = PackedGraph(graph).store();
  const PackedView stored(arrays);
  const auto known = [&](Vertex v) { return graph.has_node(v); };
  require(view(weights).size() == stored.sides[kOut].cells.size(), "not one weight for each arc");
  require(sources.size() == targets.size() && std::ranges::all_of(view(sources), known) &&
              std::ranges::all_of(view(targets), known),
          "not pairs of known nodes");
  const StarTimes times = race_forward_star(stored, view(weights), view(sources), view(targets));
  return py::make_tuple(times.packed, times.fixed);
}

}  // namespace

void bind_packed(py::module_& module) {
  module.def("depth_first_order",
             [](Vertex vertices, const Column<Vertex>& tails, const Column<Vertex>& heads) {
               return to_column(depth_first_order(topology(vertices, tails, heads)));
             });
  module.def("settled_by_last_search", [] {
    return thread_frontiers()[kOut].settled_count() + thread_frontiers()[kIn].settled_count();
  });
  py::class_<PackedGraph>(module, "PackedGraph")
      .def(py::init([](Vertex vertices, const Column<Vertex>& tails, const Column<Vertex>& heads) {
        const Topology graph = topology(vertices, tails, heads);
        return PackedGraph(graph, depth_first_order(graph));
      }))
      .def("insert_node", &PackedGraph::insert_node)
      .def("erase_node", &PackedGraph::erase_node)
      .def("relocate_node", &PackedGraph::relocate_node)
      .def("insert_arc", &PackedGraph::insert_arc)
      .def("erase_arc", &PackedGraph::erase_arc)
      .def("arrays", [](const PackedGraph& graph) { return to_dict(PackedGraph(graph).store()); })
      .def("race_forward_star", race);
}

}  // namespace roadtide
