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
    const py::gil_scoped_release release;
    check(view(arcs), view(weights));
    Draft draft(engine_->plan(), target, others.empty() ? target : *others.front());
    const Window window = engine_->set_weights(draft, view(arcs), view(weights));
    const std::string used(maintainer_->update(draft, window, strategy));
    draft.finish(others);
    return std::tuple(window.increases.size(), window.decreases.size(), used);
  }

  // The first state after a growth. An added arc is closed unless the window has it.
  auto carry_over(Copy& target, const Engine& before, const Copy& last, const Growth& growth,
                  const Column<std::int64_t>& arcs, const Column<double>& weights) {
    const py::gil_scoped_release release;
    check(view(arcs), view(weights));
    const std::span older(before.arc_weights.in(last.state), before.arc_weights.count);
    require(
        growth.first <= older.size() && older.size() + growth.count == engine_->arc_weights.count,
        "the growth does not fit");
    Draft draft(engine_->plan(), target, target);
    Weight* next =
        std::ranges::copy(older.first(growth.first), draft.rewrite(engine_->arc_weights)).out;
    std::ranges::copy(older.subspan(growth.first), std::fill_n(next, growth.count, kUnreachable));
    const Window window = engine_->set_weights(draft, view(arcs), view(weights));
    const std::string used(maintainer_->carry_over(draft, before, last.state, growth, window));
    draft.finish({});
    return std::tuple(window.increases.size(), window.decreases.size(), used);
  }

 private:
  void check(std::span<const std::int64_t> arcs, std::span<const double> weights) const {
    require(arcs.size() == weights.size(), "arcs and weights differ in length");
    const auto known = [&](std::uint64_t arc) { return arc < engine_->arc_weights.count; };
    require(std::ranges::all_of(arcs, known), "an arc is unknown");
  }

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
      .def("apply", &Writer::apply)
      .def("carry_over", &Writer::carry_over);

  module.def("take_over", [](const Engine& engine, Copy& target, const Copy& newest) {
    without_gil([&] { Draft(engine.plan(), target, newest).finish({}); });
  });
}

}  // namespace roadtide
