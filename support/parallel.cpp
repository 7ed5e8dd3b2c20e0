#include "support/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>

namespace bornfit {

// oneTBB counts only the cores that a batch system or an MPI launcher allows this process.
int thread_count(int requested) {
  return requested > 0 ? requested : tbb::info::default_concurrency();
}

struct ThreadPool::Shared {
  explicit Shared(int threads) : arena(threads) {}
  tbb::task_arena arena;
  std::atomic<bool> in_loop = false;
};

ThreadPool::ThreadPool(int threads) {
  // oneTBB runs no more threads than there are cores, and prints a warning if it is asked to.
  const int count = threads == 1 ? 1 : std::min(thread_count(threads), thread_count(0));
  if (count > 1) shared_ = std::make_unique<Shared>(count);
}

ThreadPool::~ThreadPool() = default;

std::size_t ThreadPool::size() const { return shared_ ? shared_->arena.max_concurrency() : 1; }

void ThreadPool::for_each(std::size_t count,
                          const std::function<void(std::size_t, std::size_t)>& body) {
  if (count <= 1 || !shared_ || shared_->in_loop.exchange(true)) {
    for (std::size_t index = 0; index < count; ++index) body(index, 0);
    return;
  }
  // Each worker takes the next index in turn, so a caller can put its longest tasks first.
  std::atomic<std::size_t> next = 0;
  const auto work = [&](std::size_t worker) {
    for (std::size_t index = next++; index < count && !tbb::is_current_task_group_canceling();
         index = next++)
      body(index, worker);
  };
  const auto leave = [](Shared* shared) { shared->in_loop = false; };
  const std::unique_ptr<Shared, decltype(leave)> loop(shared_.get());
  // An error in an enclosing loop must not leave this one half done.
  tbb::task_group_context context(tbb::task_group_context::isolated);
  loop->arena.execute([&] { tbb::parallel_for(std::size_t{0}, size(), work, context); });
}

}  // namespace bornfit
