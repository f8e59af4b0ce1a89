#include <pybind11/stl.h>

#include "base/kernels.hpp"
#include "base/threads.hpp"
#include "bindings/engines/convert.hpp"

namespace roadtide {
void bind_packed(py::module_& module);
}

PYBIND11_MODULE(_engines, module) {
  using namespace roadtide;
  module.def("thread_count", thread_count);
  module.def("set_thread_count", set_thread_count);
  module.def("vector_form", [] { return kernels().name; });
  module.def("vector_forms", [] {
    std::vector<std::string> names;
    for (auto form = supported_kernels(); *form; ++form) names.emplace_back((*form)->name);
    return names;
  });
  module.def("set_vector_form", [](const std::string& name) {
    auto form = supported_kernels();
    while (*form && (*form)->name != name) ++form;
    require(*form, "this processor lacks that vector form");
    use_kernels(**form);
  });
  bind_structures(module);
  bind_writing(module);
  bind_reading(module);
  bind_osrm(module);
  bind_packed(module);
}
