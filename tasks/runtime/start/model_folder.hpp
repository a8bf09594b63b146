// The folder in which StarPU keeps its description of the node, and its performance models.
#pragma once

#include <filesystem>

namespace starfmm::tasks {

/// StarPU aborts if it cannot write there, or finds a file cut short. It writes them in place, so this also
/// lets only one process of a node start at a time.
class ModelFolder {
 public:
  /// Waits for the node's other processes, and removes the files that a failed write has left. Throws Error
  /// if no folder has room.
  ModelFolder();
  ~ModelFolder();
  ModelFolder(const ModelFolder&) = delete;
  ModelFolder& operator=(const ModelFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  bool take(const std::filesystem::path& folder);

  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace starfmm::tasks
