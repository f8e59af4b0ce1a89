#include "base/threads.hpp"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

namespace roadtide {
namespace {

struct Job {
  std::size_t count;
  const std::function<void(std::size_t)>& task;
  std::atomic<std::size_t> next{0};
  std::atomic_flag failed{};
  std::exception_ptr failure{};

  void work() {
    try {
      for (std::size_t i; (i = next++) < count;) task(i);
    } catch (...) {
      next = count;
      if (!failed.test_and_set()) failure = std::current_exception();
    }
  }
};

// Never destroyed: its threads sleep until the process ends.
class Pool {
 public:
  bool try_run(Job& job, unsigned helpers) {
    std::unique_lock lock(mutex_);
    if (job_) return false;
    for (; started_ < helpers; ++started_) std::thread([this] { serve(); }).detach();
    job_ = &job;
    seats_ = helpers;
    lock.unlock();
    wake_.notify_all();
    job.work();
    lock.lock();
    seats_ = 0;
    done_.wait(lock, [this] { return working_ == 0; });
    job_ = nullptr;
    return true;
  }

 private:
  void serve() {
    std::unique_lock lock(mutex_);
    for (;;) {
      wake_.wait(lock, [this] { return seats_ > 0; });
      --seats_;
      ++working_;
      Job& job = *job_;
      lock.unlock();
      job.work();
      lock.lock();
      if (--working_ == 0) done_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable wake_, done_;
  Job* job_ = nullptr;
  unsigned started_ = 0, seats_ = 0, working_ = 0;
};

// Threads do not survive a fork, so the child starts a pool of its own.
Pool* pool = [] {
  pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
  return new Pool;
}();

std::atomic<unsigned> threads{1};

}  // namespace

unsigned thread_count() { return threads; }
void set_thread_count(unsigned count) { threads = std::max(count, 1u); }

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task) {
  Job job{count, task};
  const auto width = static_cast<unsigned>(std::min<std::size_t>(count, threads));
  if (width < 2 || !pool->try_run(job, width - 1)) job.work();
  if (job.failure) std::rethrow_exception(job.failure);
}

void parallel_ranges(std::size_t size, std::size_t grain,
                     const std::function<void(std::size_t, std::size_t)>& task) {
  parallel_for((size + grain - 1) / grain,
               [&](std::size_t i) { task(i * grain, std::min(size, (i + 1) * grain)); });
}

}  // namespace roadtide
