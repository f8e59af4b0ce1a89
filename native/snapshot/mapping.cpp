#include "snapshot/mapping.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <cerrno>
#include <new>
#include <system_error>

#include "base/threads.hpp"

namespace roadtide {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;

#if defined(__linux__)
// By number, since the C library's headers may be older than the kernel.
constexpr int kPopulateWrite = 23, kCollapse = 25;
#endif

}  // namespace

Mapping::Mapping(int descriptor, std::size_t size, bool writable)
    : size_(size), writable_(writable) {
  reserved_ = mmap(nullptr, size + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (reserved_ == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<std::uintptr_t>(reserved_);
  data_ = static_cast<std::byte*>(reserved_) + -address % kHugePage;
  const int kind = descriptor < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
  const int access = writable ? PROT_READ | PROT_WRITE : PROT_READ;
  if (size && mmap(data_, size, access, kind | MAP_FIXED, descriptor, 0) == MAP_FAILED) {
    const int error = errno;
    munmap(reserved_, size + kHugePage);
    if (error == ENOMEM) throw std::bad_alloc();
    throw std::system_error(error, std::generic_category(), "mmap");
  }
#if defined(__linux__)
  if (descriptor < 0) madvise(data_, size, MADV_HUGEPAGE);
#endif
}

Mapping::~Mapping() { munmap(reserved_, size_ + kHugePage); }

void Mapping::prefer_huge_pages([[maybe_unused]] int descriptor) const {
#if defined(__linux__)
  // The kernel collapses only ranges that hold a page. Giving each just one spares it copying.
  parallel_for(size_ / kHugePage, [&](std::size_t i) {
    if (fallocate(descriptor, 0, static_cast<off_t>(i * kHugePage), 1) == 0) {
      madvise(data_ + i * kHugePage, kHugePage, kCollapse);
    }
  });
#endif
}

void Mapping::populate() const {
#if defined(__linux__)
  parallel_ranges(size_, 8 * kHugePage, [&](std::size_t begin, std::size_t end) {
    madvise(data_ + begin, end - begin, kPopulateWrite);
  });
#endif
}

void Mapping::discard() const {
#if defined(__linux__)
  madvise(data_, size_, MADV_REMOVE);
#endif
}

}  // namespace roadtide
