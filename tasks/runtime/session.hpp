// The process's one link to StarPU.
#pragma once

#include <sys/types.h>

#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "codelets/device/devices.hpp"
#include "codelets/waiting/idling.hpp"
#include "comm/node_share.hpp"
#include "core/support/blas_threads.hpp"
#include "starfmm/runtime.hpp"
#include "tasks/scheduling/policies/terms.hpp"

namespace starfmm::tasks {

/// Owns StarPU, unless the host had started it.
class Session {
 public:
  /// The live session, or a new one. StarPU counts a second initialisation and ignores its settings.
  static std::shared_ptr<Session> open(const RuntimeOptions& options, const comm::NodeShare& share = {});
  Session(const RuntimeOptions& options, const comm::NodeShare& share);
  ~Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  /// Keeps the workers awake, and BLAS on one thread. Idle StarPU workers spin, so ours sleep otherwise.
  class Awake {
   public:
    explicit Awake(const Session& session);
    ~Awake();
    Awake(const Awake&) = delete;
    Awake& operator=(const Awake&) = delete;

   private:
    const Session& session_;
    core::SingleThreadedBlas blas_;
  };

  /// For good: the host has tasks of its own, at times that we cannot know. Idle workers still nap.
  void stay_awake();
  [[nodiscard]] bool owns_starpu() const { return owned_; }
  [[nodiscard]] int cpu_workers() const { return workers_; }
  [[nodiscard]] const std::string& scheduler() const { return scheduler_; }
  /// Those of a kind, or for `automatic` of the first kind that has any. Null if there are none.
  [[nodiscard]] codelets::Devices* devices(Device kind);
  /// A forked child has StarPU's state but none of its threads.
  [[nodiscard]] bool is_forked() const;

 private:
  bool owned_;
  pid_t process_;
  int workers_ = 0;
  std::string scheduler_;
  std::list<codelets::Devices> devices_;
  std::optional<codelets::Idling> idling_;
  mutable std::mutex mutex_;
  mutable int awake_ = 0;
  bool stays_awake_ = false;
};

/// What a Runtime holds.
struct RuntimeParts {
  explicit RuntimeParts(const Runtime& runtime)
      : session(runtime.session_), ranks(runtime.ranks_), device(runtime.device_) {}

  std::shared_ptr<Session> session;
  std::shared_ptr<const comm::Ranks> ranks;
  Device device;
};

}  // namespace starfmm::tasks
