// Shows what a long command is doing.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace starfmm::cli {

/// Keeps one line on standard error up to date with the stage and the time, and clears it at the end.
/// It is silent for the first half second, and where standard error is not a terminal.
class Progress {
 public:
  explicit Progress(bool shown = true);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void stage(std::string name);

 private:
  void show();

  std::mutex mutex_;
  std::condition_variable finished_;
  bool done_ = false;
  std::string stage_;
  std::thread thread_;
};

}  // namespace starfmm::cli
