#if defined(__x86_64__)
#include "base/kernels_form.hpp"

constinit const roadtide::Kernels roadtide::kAvx2Kernels = form("avx2");
#endif
