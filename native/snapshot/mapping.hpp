#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace roadtide {

// Mapped memory, aligned so that the kernel can back it with huge pages.
class Mapping {
 public:
  // Maps the start of a file, shared; or private zeros when `descriptor` is -1.
  Mapping(int descriptor, std::size_t size, bool writable);
  ~Mapping();
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  std::byte* data() const { return data_; }
  std::size_t size() const { return size_; }
  bool writable() const { return writable_; }

  // Asks for huge pages under a file. Labels are read at random, so most reads would otherwise
  // also miss the TLB. Only a hint: it needs Linux 6.1.
  void prefer_huge_pages(int descriptor) const;

  // Takes the page faults now, and not during a window.
  void populate() const;

  // Gives the file's memory back although readers still map it. They then see zeros.
  void discard() const;

  // Words that processes signal with. Both order all of this thread's other reads and writes.
  std::uint64_t load(std::size_t offset) const {
    std::atomic_thread_fence(std::memory_order_acquire);
    return word(offset).load(std::memory_order_acquire);
  }
  void store(std::size_t offset, std::uint64_t value) const {
    word(offset).store(value, std::memory_order_release);
    std::atomic_thread_fence(std::memory_order_seq_cst);
  }

 private:
  std::atomic<std::uint64_t>& word(std::size_t offset) const {
    return *reinterpret_cast<std::atomic<std::uint64_t>*>(data_ + offset);
  }

  std::size_t size_;
  bool writable_;
  void* reserved_;
  std::byte* data_;
};

}  // namespace roadtide
