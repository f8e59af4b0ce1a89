// Building the fixed structures, and opening them.
#include "bindings/engines/convert.hpp"
#include "graph/directory.hpp"
#include "shortcuts/peel.hpp"
#include "stl/engine.hpp"

namespace roadtide {
namespace {

Topology topology(Vertex vertices, const Column<Vertex>& tails, const Column<Vertex>& heads) {
  const Topology graph{vertices, view(tails), view(heads)};
  require(tails.size() == heads.size(), "tails and heads differ in length");
  for (std::size_t arc = 0; arc < graph.tails.size(); ++arc) {
    const auto [low, high] = std::minmax(graph.tails[arc], graph.heads[arc]);
    require(low < high && high < vertices, "an arc is a loop, or has an unknown end");
  }
  return graph;
}

void bind_directory(py::module_& module) {
  module.def("build_directory", [](const Column<NodeId>& ids, const Column<Vertex>& starts,
                                   const Column<Vertex>& ends) {
    require(ids.size() == starts.size() && ids.size() == ends.size(), "lengths differ");
    return to_dict(Directory::build(view(ids), view(starts), view(ends)));
  });
  py::classh<Directory>(module, "Directory")
      .def(py::init([](const py::dict& arrays) { return Directory(to_arrays(arrays)); }))
      .def("starts", [](const Directory& directory, const Column<NodeId>& ids) {
        Column<Vertex> vertices(ids.size());
        directory.starts(view(ids), vertices.mutable_data());
        return vertices;
      });
  py::classh<ArcFinder>(module, "ArcFinder")
      .def(py::init(
          [](const Directory& directory, const Column<NodeId>& tails, const Column<NodeId>& heads) {
            require(tails.size() == heads.size(), "tails and heads differ in length");
            return ArcFinder(directory, view(tails), view(heads));
          }))
      .def("find",
           [](const ArcFinder& finder, const Column<NodeId>& tails, const Column<NodeId>& heads) {
             require(tails.size() == heads.size(), "tails and heads differ in length");
             Column<std::int64_t> arcs(tails.size());
             std::int64_t* results = arcs.mutable_data();
             without_gil([&] { finder.find(view(tails), view(heads), results); });
             return arcs;
           });
}

}  // namespace

void bind_structures(py::module_& module) {
  bind_directory(module);
  py::register_exception<TooDense>(module, "TooDense");
  module.def(
      "dissect", [](Vertex vertices, const Column<Vertex>& tails, const Column<Vertex>& heads) {
        const Peeled peeled = without_gil([&] { return peel(topology(vertices, tails, heads)); });
        const auto [rest, separators] = without_gil([&] { return dissect(peeled.rest); });
        return py::make_tuple(to_column(peeled.order), to_column(rest.vertices),
                              to_column(rest.neighbours.first), to_column(rest.neighbours.items),
                              to_column(separators));
      });
  module.def("build_stl", [](Vertex vertices, const Column<Vertex>& tails,
                             const Column<Vertex>& heads, const Column<Vertex>& order,
                             std::size_t most_bytes) {
    return to_dict(without_gil([&] {
      Arrays arrays = Hierarchy::build(topology(vertices, tails, heads), view(order), most_bytes);
      Labelling::build(arrays);
      return arrays;
    }));
  });
  py::classh<Engine>(module, "Engine")
      .def_property_readonly("state_size",
                             [](const Engine& engine) { return engine.plan().size(); });
  module.def("open_stl", [](const py::dict& arrays) -> std::shared_ptr<Engine> {
    return std::make_shared<StlEngine>(to_arrays(arrays));
  });
}

}  // namespace roadtide
