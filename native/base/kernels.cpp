#include "base/kernels.hpp"

#include <array>
#include <atomic>

namespace roadtide {
namespace {

const auto supported = [] {
  std::array<const Kernels*, 4> forms{};
  auto next = forms.begin();
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f")) *next++ = &kAvx512Kernels;
  if (__builtin_cpu_supports("avx2")) *next++ = &kAvx2Kernels;
#endif
  *next = &kPortableKernels;
  return forms;
}();

std::atomic<const Kernels*> chosen{supported[0]};

}  // namespace

const Kernels& kernels() { return *chosen.load(std::memory_order_relaxed); }
const Kernels* const* supported_kernels() { return supported.data(); }
void use_kernels(const Kernels& form) { chosen = &form; }

}  // namespace roadtide
