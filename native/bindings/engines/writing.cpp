// Memory, copies of a state, and applying windows to them.
#include <pybind11/stl.h>

#include <algorithm>

#include "base/weights.hpp"
#include "bindings/engines/convert.hpp"
#include "snapshot/engine.hpp"
#include "snapshot/mapping.hpp"

namespace roadtide {
namespace {

// Callers hold a lock: one window at a time.
class Writer {
 public:
  explicit Writer(std::shared_ptr<const Engine> engine)
      : engine_(std::move(engine)), maintainer_(engine_->maintainer()) {}

  void compute(Copy& target, const Column<double>& weights) {
    require(view(weights).size() == engine_->arc_weights.count, "not one weight for each arc");
    const py::gil_scoped_release release;
    Draft draft(engine_->plan(), target, target);
    std::ranges::transform(view(weights), draft.rewrite(engine_->arc_weights), from_number);
    maintainer_->compute(draft);
    draft.finish({});
  }

  // `others` are all other copies; the first is the newest. Without any, the target is the newest.
  auto apply(Copy& target, const std::vector<Copy*>& others, const Column<std::int64_t>& arcs,
             const Column<double>& weights, const std::string& strategy) {
    require(arcs.size() == weights.size(), "arcs and weights differ in length");
    const py::gil_scoped_release release;
    const auto known = [&](std::uint64_t arc) { return arc < engine_->arc_weights.count; };
    require(std::ranges::all_of(view(arcs), known), "an arc is unknown");
    Draft draft(engine_->plan(), target, others.empty() ? target : *others.front());
    const Window window = engine_->set_weights(draft, view(arcs), view(weights));
    const std::string used(maintainer_->update(draft, window, strategy));
    draft.finish(others);
    return std::tuple(window.increases.size(), window.decreases.size(), used);
  }

 private:
  std::shared_ptr<const Engine> engine_;
  std::unique_ptr<Maintainer> maintainer_;
};

void check_word(const Mapping& memory, std::size_t offset) {
  require(offset % 8 == 0 && offset + 8 <= memory.size(), "not a word of this mapping");
}

}  // namespace

void bind_writing(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> slow;
  py::classh<Mapping>(module, "Mapping", py::buffer_protocol())
      .def(py::init<int, std::size_t, bool>())
      .def_buffer([](const Mapping& memory) {
        return py::buffer_info(reinterpret_cast<std::uint8_t*>(memory.data()),
                               static_cast<py::ssize_t>(memory.size()), !memory.writable());
      })
      .def("prefer_huge_pages", &Mapping::prefer_huge_pages, slow)
      .def("populate", &Mapping::populate, slow)
      .def("discard", &Mapping::discard, slow)
      .def("load",
           [](const Mapping& memory, std::size_t offset) {
             check_word(memory, offset);
             return memory.load(offset);
           })
      .def("store", [](const Mapping& memory, std::size_t offset, std::uint64_t value) {
        check_word(memory, offset);
        require(memory.writable(), "the mapping is read-only");
        memory.store(offset, value);
      });

  py::classh<Copy>(module, "Copy")
      .def(py::init([](const Engine& engine, const Mapping& memory, std::size_t offset) {
             require(memory.writable() && offset + engine.plan().size() <= memory.size(),
                     "the mapping cannot hold the state");
             return Copy(engine.plan(), memory.data() + offset);
           }),
           py::keep_alive<1, 3>());

  py::classh<Writer>(module, "Writer")
      .def(py::init<std::shared_ptr<const Engine>>())
      .def("compute", &Writer::compute)
      .def("apply", &Writer::apply);

  module.def("take_over", [](const Engine& engine, Copy& target, const Copy& newest) {
    without_gil([&] { Draft(engine.plan(), target, newest).finish({}); });
  });
}

}  // namespace roadtide
