#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>

#include "base/arrays.hpp"
#include "graph/topology.hpp"

namespace roadtide {

namespace py = pybind11;

template <class T>
using Column = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> view(const Column<T>& column) {
  return {column.data(), static_cast<std::size_t>(column.size())};
}

template <class T>
Column<T> to_column(const std::vector<T>& values) {
  return Column<T>(values.size(), values.data());
}

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline Topology topology(Vertex vertices, const Column<Vertex>& tails,
                         const Column<Vertex>& heads) {
  const Topology graph{vertices, view(tails), view(heads)};
  require(tails.size() == heads.size(), "tails and heads differ in length");
  for (std::size_t arc = 0; arc < graph.tails.size(); ++arc) {
    const auto [low, high] = std::minmax(graph.tails[arc], graph.heads[arc]);
    require(low < high && high < vertices, "an arc is a loop, or has an unknown end");
  }
  return graph;
}

// Neither direction copies. The result of to_arrays must be destroyed with the GIL held.
inline Arrays to_arrays(const py::dict& columns) {
  Arrays arrays;
  for (const auto& [name, value] : columns) {
    const auto owner = std::make_shared<py::array>(py::array::ensure(value, py::array::c_style));
    arrays.entries[name.cast<std::string>()] = {
        {static_cast<const std::byte*>(owner->data()), static_cast<std::size_t>(owner->nbytes())},
        owner};
  }
  return arrays;
}

inline py::dict to_dict(const Arrays& arrays) {
  using Owner = std::shared_ptr<const void>;
  py::dict columns;
  for (const auto& [name, entry] : arrays.entries) {
    const py::capsule owner(new Owner(entry.owner), [](void* p) { delete static_cast<Owner*>(p); });
    columns[py::str(name)] = Column<std::uint8_t>(
        entry.bytes.size(), reinterpret_cast<const std::uint8_t*>(entry.bytes.data()), owner);
  }
  return columns;
}

template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release release;
  return work();
}

void bind_structures(py::module_& module);
void bind_writing(py::module_& module);
void bind_reading(py::module_& module);
void bind_osrm(py::module_& module);

}  // namespace roadtide
