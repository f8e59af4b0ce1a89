#pragma once

#include <cstddef>
#include <functional>

namespace roadtide {

unsigned thread_count();
void set_thread_count(unsigned count);

// Runs task(0) to task(count - 1), starting them in that order, and returns when all are done.
// The caller works too, and works alone while another caller has the threads.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task);

// Runs task(begin, end) over [0, size), in pieces of `grain`.
void parallel_ranges(std::size_t size, std::size_t grain,
                     const std::function<void(std::size_t, std::size_t)>& task);

}  // namespace roadtide
