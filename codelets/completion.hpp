// Waits for a set of tasks, and carries their first exception to the waiting thread.
#pragma once

#include <starpu.h>

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>

namespace starfmm::codelets {

/// Unlike starpu_task_wait_for_all, this does not wait for the host's tasks.
class Completion {
 public:
  /// `after_each` gets the argument of each task that ends.
  explicit Completion(void (*after_each)(void*) = nullptr) : after_each_(after_each) {}
  Completion(const Completion&) = delete;
  Completion& operator=(const Completion&) = delete;
  /// Waits, since the tasks in flight refer to their submitter's data.
  ~Completion() { drain(); }

  /// Takes the task over, and its callback.
  void submit(starpu_task* task);

  /// Runs a codelet's body, unless another has failed. An exception that left a codelet would end the
  /// process.
  template <class Body>
  void guard(const Body& body) noexcept {
    if (failed_.load(std::memory_order_relaxed)) return;
    try {
      body();
    } catch (...) {
      fail(std::current_exception());
    }
  }

  void fail(const std::exception_ptr& failure) noexcept {
    if (!failed_.exchange(true)) failure_ = failure;
  }

  /// Returns when all have finished, or rethrows the first failure then.
  void wait();

  /// Of all completions together.
  static long finished_on_this_thread();

 private:
  void drain();
  void finish_one();

  void (*after_each_)(void*);
  std::mutex mutex_;
  std::condition_variable idle_;
  long pending_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace starfmm::codelets
