// OSRM's services on one copy of a state. Each gives the body, or an error's code and message.
#include <pybind11/stl.h>

#include "bindings/engines/convert.hpp"
#include "osrm/services.hpp"
#include "snapshot/mapping.hpp"

namespace roadtide {
namespace {

using namespace osrm;

// `degrees` holds each point's longitude and then its latitude.
template <std::string (*service)(const Request&)>
py::object answer(const Roads& roads, const Mapping& memory, std::size_t offset,
                  std::int64_t version, std::optional<std::int64_t> as_of,
                  const std::vector<double>& degrees, const Options& options) {
  require(offset + roads.engine().plan().size() <= memory.size(), "the mapping is too small");
  require(degrees.size() >= 2 && options.number > 0, "there is nothing to look for");
  std::vector<Point> points(degrees.size() / 2);
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = {degrees[2 * i] * kUnitsPerDegree, degrees[2 * i + 1] * kUnitsPerDegree};
  }
  const Request request{roads, memory.data() + offset, version, as_of, points, options};
  try {
    return py::bytes(without_gil([&] { return service(request); }));
  } catch (const Refusal& refusal) {
    return py::make_tuple(refusal.code, refusal.message);
  }
}

std::span<const Segment> segments(const Column<std::uint32_t>& rows) {
  return {reinterpret_cast<const Segment*>(rows.data()), rows.nbytes() / sizeof(Segment)};
}

}  // namespace

void bind_osrm(py::module_& module) {
  py::classh<Options>(module, "OsrmOptions")
      .def(py::init())
      .def_readwrite("radiuses", &Options::radiuses)
      .def_readwrite("hints", &Options::hints)
      .def_readwrite("waypoints", &Options::waypoints)
      .def_readwrite("annotations", &Options::annotations)
      .def_readwrite("geometries", &Options::geometries)
      .def_readwrite("overview", &Options::overview)
      .def_readwrite("sources", &Options::sources)
      .def_readwrite("destinations", &Options::destinations)
      .def_readwrite("fallback_speed", &Options::fallback_speed)
      .def_readwrite("scale_factor", &Options::scale_factor)
      .def_readwrite("fallback_snapped", &Options::fallback_snapped)
      .def_readwrite("number", &Options::number);
  py::classh<Roads>(module, "Roads")
      .def(
          py::init([](const std::shared_ptr<const Engine>& engine,
                      const std::shared_ptr<const Directory>& directory, const py::dict& columns,
                      const Column<std::uint32_t>& mainland, const Column<std::uint32_t>& islands) {
            const Arrays arrays = to_arrays(columns);
            const auto near = segments(mainland), far = segments(islands);
            return without_gil(
                [&] { return std::make_unique<Roads>(engine, directory, arrays, near, far); });
          }))
      .def("route", answer<route>)
      .def("table", answer<table>)
      .def("nearest", answer<nearest>);
}

}  // namespace roadtide
