// Queries on one copy of a state, in the user's ids. Each gives None if an id is unknown.
#include <pybind11/stl.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <ctime>
#include <optional>

#include "base/threads.hpp"
#include "base/weights.hpp"
#include "bindings/engines/convert.hpp"
#include "graph/directory.hpp"
#include "snapshot/engine.hpp"
#include "snapshot/mapping.hpp"

namespace roadtide {
namespace {

class View {
 public:
  View(std::shared_ptr<const Engine> engine, std::shared_ptr<const Directory> directory,
       std::shared_ptr<const Mapping> memory, std::size_t offset)
      : engine_(std::move(engine)), directory_(std::move(directory)), memory_(std::move(memory)) {
    require(offset + engine_->plan().size() <= memory_->size(), "the mapping is too small");
    state_ = memory_->data() + offset;
  }

  // Nothing if an id is unknown.
  std::optional<Weight> distance(NodeId source, NodeId target) const {
    const Vertex from = directory_->start(source), to = directory_->end(target);
    if (from == kNone || to == kNone) return std::nullopt;
    return engine_->distance(state_, from, to);
  }

  py::object distances(const Column<NodeId>& sources, const Column<NodeId>& targets) const {
    constexpr std::size_t kBlock = 2048;
    require(sources.size() == targets.size(), "sources and targets differ in length");
    Column<double> results(sources.size());
    double* cells = results.mutable_data();
    std::atomic<bool> known = true;
    without_gil([&] {
      parallel_ranges(sources.size(), kBlock, [&](std::size_t begin, std::size_t end) {
        const std::size_t count = end - begin;
        Vertex from[kBlock], to[kBlock];
        if (directory_->starts(view(sources).subspan(begin, count), from) &&
            directory_->ends(view(targets).subspan(begin, count), to)) {
          engine_->distances(state_, {from, count}, {to, count}, cells + begin);
        } else {
          known = false;
        }
      });
    });
    return known ? py::object(results) : py::none();
  }

  py::object matrix(const Column<NodeId>& sources, const Column<NodeId>& targets) const {
    std::vector<Vertex> from(sources.size()), to(targets.size());
    if (!directory_->starts(view(sources), from.data())) return py::none();
    if (!directory_->ends(view(targets), to.data())) return py::none();
    Column<double> results({sources.size(), targets.size()});
    double* cells = results.mutable_data();
    without_gil([&] { engine_->matrix(state_, from, to, cells); });
    return results;
  }

  // The weight, the nodes and the metres. `heads` and `lengths` are by arc of the user's network,
  // which has none of those inside a split junction.
  py::object route(NodeId source, NodeId target, const Column<NodeId>& heads,
                   const std::optional<Column<double>>& lengths) const {
    require(!lengths || lengths->size() == heads.size(), "heads and lengths differ in length");
    const Vertex from = directory_->start(source), to = directory_->end(target);
    if (from == kNone || to == kNone) return py::none();
    const auto ids = view(heads);
    const double* metres_of = lengths ? lengths->data() : nullptr;
    std::vector<NodeId> nodes{source};
    double metres = lengths ? 0 : NAN;
    const Weight total = without_gil([&] {
      std::vector<Step> steps;
      const Weight weight = engine_->route(state_, from, to, steps);
      nodes.reserve(steps.size() + 1);
      for (const Step step : steps) {
        if (step.arc >= ids.size()) continue;
        nodes.push_back(ids[step.arc]);
        if (metres_of) metres += metres_of[step.arc];
      }
      return weight;
    });
    return py::make_tuple(to_number(total), nodes, metres);
  }

  Column<double> weights() const {
    const std::span stored(engine_->arc_weights.in(state_), engine_->arc_weights.count);
    Column<double> results(stored.size());
    std::ranges::transform(stored, results.mutable_data(), to_number);
    return results;
  }

 private:
  std::shared_ptr<const Engine> engine_;
  std::shared_ptr<const Directory> directory_;
  std::shared_ptr<const Mapping> memory_;
  const std::byte* state_;
};

// One distance takes less time than a lock, or than pybind11 takes to dispatch a call. So this is
// a bare function, and it locks nothing: it answers only if the first word of `guard` holds
// `expected` both before and after, both ids are known, and the time is not past `until`.
// Otherwise it gives None.
struct QuickDistance {
  View view;
  std::shared_ptr<const Mapping> guard;
  std::uint64_t expected;
  double until;

  static double now() {
    timespec time;
#if defined(CLOCK_MONOTONIC_COARSE)
    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
#else
    clock_gettime(CLOCK_MONOTONIC, &time);
#endif
    return time.tv_sec + time.tv_nsec * 1e-9;
  }

  static PyObject* call(PyObject* capsule, PyObject* const* arguments, Py_ssize_t count) {
    const auto& self = *static_cast<QuickDistance*>(PyCapsule_GetPointer(capsule, nullptr));
    NodeId ids[2];
    if (count != 2 || !read_id(arguments[0], ids[0]) || !read_id(arguments[1], ids[1]) ||
        now() > self.until || self.guard->load(0) != self.expected) {
      Py_RETURN_NONE;
    }
    try {
      const std::optional<Weight> total = self.view.distance(ids[0], ids[1]);
      if (!total || self.guard->load(0) != self.expected) Py_RETURN_NONE;
      return PyFloat_FromDouble(to_number(*total));
    } catch (const std::bad_alloc&) {
      return PyErr_NoMemory();
    }
  }

  static bool read_id(PyObject* object, NodeId& id) {
    if (PyBool_Check(object)) return false;
    id = PyLong_AsLongLong(object);
    if (id != -1 || !PyErr_Occurred()) return true;
    PyErr_Clear();
    return false;
  }
};

py::object quick_distance(const View& view, std::shared_ptr<const Mapping> guard,
                          std::uint64_t expected, double seconds) {
  static PyMethodDef method{
      "quick_distance",
      reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(QuickDistance::call)),
      METH_FASTCALL, nullptr};
  require(guard->size() >= sizeof expected, "the guard is too small");
  const py::capsule self(
      new QuickDistance{view, std::move(guard), expected, QuickDistance::now() + seconds},
      [](void* p) { delete static_cast<QuickDistance*>(p); });
  PyObject* function = PyCFunction_New(&method, self.ptr());
  if (!function) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(function);
}

}  // namespace

void bind_reading(py::module_& module) {
  py::classh<View>(module, "View")
      .def(py::init<std::shared_ptr<const Engine>, std::shared_ptr<const Directory>,
                    std::shared_ptr<const Mapping>, std::size_t>())
      .def("distance",
           [](const View& self, NodeId source, NodeId target) -> py::object {
             const auto total = without_gil([&] { return self.distance(source, target); });
             return total ? py::object(py::float_(to_number(*total))) : py::none();
           })
      .def("quick_distance", quick_distance)
      .def("distances", &View::distances)
      .def("matrix", &View::matrix)
      .def("route", &View::route)
      .def("weights", &View::weights);
}

}  // namespace roadtide
