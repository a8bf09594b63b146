#include "tools/cli/progress.hpp"

#include <unistd.h>

#include <cstdio>

namespace starfmm::cli {

Progress::Progress(bool shown) {
  if (shown && isatty(STDERR_FILENO) != 0) thread_ = std::thread([this] { show(); });
}

Progress::~Progress() {
  {
    const std::lock_guard lock(mutex_);
    done_ = true;
  }
  finished_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Progress::stage(std::string name) {
  const std::lock_guard lock(mutex_);
  stage_ = std::move(name);
}

void Progress::show() {
  const auto start = std::chrono::steady_clock::now();
  std::unique_lock lock(mutex_);
  while (!finished_.wait_for(lock, std::chrono::milliseconds(500), [&] { return done_; })) {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    std::fprintf(stderr, "\033[K%s (%.0f s)\r", stage_.c_str(), elapsed.count());
  }
  std::fputs("\033[K", stderr);
}

}  // namespace starfmm::cli
