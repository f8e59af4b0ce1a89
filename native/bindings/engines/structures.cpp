// Building the fixed structures, and opening them.
#include "bindings/engines/convert.hpp"
#include "engines/kinds.hpp"
#include "graph/directory.hpp"
#include "shortcuts/hierarchy.hpp"
#include "shortcuts/peel.hpp"

namespace roadtide {
namespace {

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

// Holds the arrays that it views.
struct HeldBlueprint : Blueprint {
  HeldBlueprint(Vertex vertices, const py::dict& columns, std::string method, unsigned count,
                std::size_t bytes)
      : tails(columns["tails"]),
        heads(columns["heads"]),
        ranked(columns["order"]),
        east(columns["lons"]),
        north(columns["lats"]) {
    static_cast<Blueprint&>(*this) = {topology(vertices, tails, heads),
                                      view(ranked),
                                      view(east),
                                      view(north),
                                      std::move(method),
                                      count,
                                      bytes};
    require(lons.size() == lats.size() && (lons.empty() || lons.size() == vertices),
            "not one place for each vertex");
    require(order.size() == vertices, "the order is incomplete");
    std::vector<bool> listed(vertices);
    for (const Vertex v : order) {
      require(v < vertices && !listed[v], "the order is not a permutation");
      listed[v] = true;
    }
  }

  Column<Vertex> tails, heads, ranked;
  Column<double> east, north;
};

void bind_engines(py::module_& module) {
  py::classh<HeldBlueprint>(module, "Blueprint")
      .def(py::init<Vertex, const py::dict&, std::string, unsigned, std::size_t>());
  py::classh<Growth>(module, "Growth")
      .def(py::init(
               [](const py::array_t<Vertex, py::array::c_style>& numbers, Arc first, Arc count) {
                 return Growth{
                     {numbers.data(), static_cast<std::size_t>(numbers.size())}, first, count};
               }),
           py::arg().noconvert(), py::arg(), py::arg(), py::keep_alive<1, 2>());
  py::classh<Engine>(module, "Engine")
      .def_property_readonly("state_size",
                             [](const Engine& engine) { return engine.plan().size(); })
      .def("grow", [](const Engine& engine, const HeldBlueprint& blueprint, const Growth& growth) {
        require(growth.numbers.size() == blueprint.graph.vertices &&
                    growth.first <= engine.arc_weights.count &&
                    engine.arc_weights.count + growth.count == blueprint.graph.tails.size(),
                "the growth does not fit");
        return to_dict(without_gil([&] { return engine.grow(blueprint, growth); }));
      });
  module.def("build_engine", [](const std::string& name, const HeldBlueprint& blueprint) {
    return to_dict(without_gil([&] { return engine_kind(name).build(blueprint); }));
  });
  module.def("open_engine", [](const std::string& name, const py::dict& arrays) {
    return engine_kind(name).open(to_arrays(arrays));
  });
}

}  // namespace

void bind_structures(py::module_& module) {
  bind_directory(module);
  py::register_exception<TooDense>(module, "TooDense");
  py::register_exception<TooLarge>(module, "TooLarge");
  module.def(
      "dissect", [](Vertex vertices, const Column<Vertex>& tails, const Column<Vertex>& heads) {
        const Peeled peeled = without_gil([&] { return peel(topology(vertices, tails, heads)); });
        const auto [rest, separators] = without_gil([&] { return dissect(peeled.rest); });
        return py::make_tuple(to_column(peeled.order), to_column(rest.vertices),
                              to_column(rest.neighbours.first), to_column(rest.neighbours.items),
                              to_column(separators));
      });
  bind_engines(module);
}

}  // namespace roadtide
