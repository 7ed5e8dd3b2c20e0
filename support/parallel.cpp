#include "support/parallel.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace bornfit {

int thread_count(int requested) {
  if (requested > 0) return requested;
#ifdef __linux__
  // A batch system or an MPI launcher may allow this process only some of the cores.
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

struct ThreadPool::Shared {
  std::mutex mutex;
  std::condition_variable started;
  std::condition_variable finished;
  std::vector<std::thread> threads;

  const std::function<void(std::size_t, std::size_t)>* body = nullptr;
  std::size_t count = 0;
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> in_loop = false;
  /// Changed under the mutex, but watched without it too.
  std::atomic<std::size_t> loop = 0;
  std::atomic<std::size_t> working = 0;
  bool closing = false;
  /// Whether each thread has a core of its own.
  bool may_spin = false;
  std::exception_ptr error;

  /// Waking a thread takes as long as a short loop's work, so a wait starts by watching.
  template <class Ready>
  void wait(std::condition_variable& signal, std::unique_lock<std::mutex>& lock,
            Ready ready) const {
    using Clock = std::chrono::steady_clock;
    for (const auto end = Clock::now() + std::chrono::microseconds(80);
         may_spin && Clock::now() < end;) {
      if (ready() && lock.try_lock()) break;
    }
    if (!lock.owns_lock()) lock.lock();
    signal.wait(lock, [&] { return closing || ready(); });
  }

  void work(std::size_t worker) {
    try {
      for (std::size_t index = next++; index < count; index = next++) (*body)(index, worker);
    } catch (...) {
      next = count;
      const std::lock_guard lock(mutex);
      if (!error) error = std::current_exception();
    }
  }

  void serve(std::size_t worker) {
    for (std::size_t seen = 0;;) {
      std::unique_lock lock(mutex, std::defer_lock);
      wait(started, lock, [&] { return loop != seen; });
      if (closing) return;
      seen = loop;
      if (body == nullptr) continue;  // Woke too late: the others have done it all.
      ++working;
      lock.unlock();
      work(worker);
      lock.lock();
      if (--working == 0) finished.notify_one();
    }
  }
};

ThreadPool::ThreadPool(int threads) : shared_(std::make_unique<Shared>()) {
  shared_->may_spin = threads != 1 && thread_count(threads) <= thread_count(0);
  for (int worker = 1; worker < thread_count(threads); ++worker) {
    shared_->threads.emplace_back([this, worker] { shared_->serve(worker); });
  }
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(shared_->mutex);
    shared_->closing = true;
  }
  shared_->started.notify_all();
  for (std::thread& thread : shared_->threads) thread.join();
}

std::size_t ThreadPool::size() const { return shared_->threads.size() + 1; }

void ThreadPool::for_each(std::size_t count,
                          const std::function<void(std::size_t, std::size_t)>& body) {
  Shared& shared = *shared_;
  if (count <= 1 || shared.threads.empty() || shared.in_loop.exchange(true)) {
    for (std::size_t index = 0; index < count; ++index) body(index, 0);
    return;
  }
  std::unique_lock lock(shared.mutex);
  shared.body = &body;
  shared.count = count;
  shared.next = 0;
  ++shared.loop;
  lock.unlock();
  shared.started.notify_all();
  shared.work(0);
  shared.wait(shared.finished, lock, [&] { return shared.working == 0; });
  shared.body = nullptr;
  shared.in_loop = false;
  if (shared.error) std::rethrow_exception(std::exchange(shared.error, nullptr));
}

}  // namespace bornfit
