// What a host with StarPU tasks of its own has.
#pragma once

#include <starpu.h>

#include "tests/support/problems.hpp"

namespace starfmm::test {

/// A StarPU on the CPU that the library did not start.
class HostStarpu {
 public:
  explicit HostStarpu(const char* policy = "lws", int workers = 2);
  ~HostStarpu() { starpu_shutdown(); }
  HostStarpu(const HostStarpu&) = delete;
  HostStarpu& operator=(const HostStarpu&) = delete;
};

/// A vector handle with no value until a task writes it, or null if it is empty.
class HostVector {
 public:
  explicit HostVector(std::size_t size);
  ~HostVector();
  HostVector(const HostVector&) = delete;
  HostVector& operator=(const HostVector&) = delete;

  operator DataHandle() const { return handle_; }  // NOLINT(google-explicit-constructor)
  /// These submit a task, and do not wait.
  void produce(Numbers numbers) const;
  void consume(Numbers& copy) const;
  /// Waits.
  [[nodiscard]] Numbers read() const;

 private:
  void submit(starpu_data_access_mode mode, std::function<void(std::span<double>)> body) const;

  DataHandle handle_ = nullptr;
};

/// No task on the handle can run while this lives.
class Held {
 public:
  explicit Held(DataHandle handle) : handle_(handle) {
    if (handle_ != nullptr) starpu_data_acquire(handle_, STARPU_W);
  }
  ~Held() {
    if (handle_ != nullptr) starpu_data_release(handle_);
  }
  Held(const Held&) = delete;
  Held& operator=(const Held&) = delete;

 private:
  DataHandle handle_;
};

Numbers scaled(Numbers numbers, double factor);
bool all_nan(const Numbers& numbers);

}  // namespace starfmm::test
