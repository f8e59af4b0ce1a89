#include "base/kernels_form.hpp"

constinit const roadtide::Kernels roadtide::kPortableKernels = form("portable");
