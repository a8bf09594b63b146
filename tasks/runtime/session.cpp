#include "tasks/runtime/session.hpp"

#include <starpu.h>
#include <unistd.h>

#include <utility>

#include "codelets/waiting/completion.hpp"
#include "starfmm/error.hpp"
#include "tasks/runtime/start/startup.hpp"
#include "tasks/scheduling/policies/policy_choice.hpp"

namespace starfmm::tasks {
namespace {

struct Registry {
  std::mutex mutex;
  std::shared_ptr<Session> session;
  int users = 0;
};

/// Never destroyed: a Runtime with static storage may end after any other static object.
Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

}  // namespace

std::shared_ptr<Session> Session::open(const RuntimeOptions& options, const comm::NodeShare& share) {
  // The last user ends the session under the lock, so that none can open while it is shutting down.
  const auto release = [](Session* /*session*/) {
    const std::lock_guard lock(registry().mutex);
    if (--registry().users == 0) registry().session.reset();
  };
  Session* session = nullptr;
  {
    const std::lock_guard lock(registry().mutex);
    if (starpu_is_initialized() != 0) check_unused_policy(options, policy_name(0));
    if (!registry().session) registry().session = std::make_shared<Session>(options, share);
    ++registry().users;
    session = registry().session.get();
  }
  return {session, release};
}

Session::Session(const RuntimeOptions& options, const comm::NodeShare& share)
    : owned_(starpu_is_initialized() == 0), process_(getpid()) {
  if (owned_) start_starpu(options, share);
  workers_ = static_cast<int>(starpu_cpu_worker_get_count());
  scheduler_ = policy_name(0);
  if (workers_ == 0) {
    if (owned_) stop_starpu();
    throw Error("StarPU has no CPU worker");
  }
  for (const codelets::Backend* backend : {codelets::cuda_backend(), codelets::opencl_backend()}) {
    if (backend != nullptr && starpu_worker_get_count_by_type(backend->worker_type) > 0)
      devices_.emplace_back(*backend, owned_);
  }
  if (!owned_) return;
  idling_.emplace();
  starpu_pause();
}

Session::~Session() {
  if (is_forked() || starpu_is_initialized() == 0) {
    for (codelets::Devices& devices : devices_) devices.abandon();
    return;
  }
  if (!owned_) return;
  idling_.reset();
  if (!stays_awake_) starpu_resume();
  if (stays_awake_) starpu_task_wait_for_all();
  devices_.clear();
  stop_starpu();
}

codelets::Devices* Session::devices(Device kind) {
  for (codelets::Devices& devices : devices_) {
    if (kind == Device::automatic || kind == devices.backend().kind) return &devices;
  }
  return nullptr;
}

bool Session::is_forked() const { return getpid() != process_; }

Session::Awake::Awake(const Session& session) : session_(session) {
  if (session.is_forked()) codelets::refuse_forked_child();
  const std::lock_guard lock(session.mutex_);
  if (session.awake_++ == 0 && session.owned_) starpu_resume();
}

Session::Awake::~Awake() {
  const std::lock_guard lock(session_.mutex_);
  if (--session_.awake_ == 0 && session_.owned_) starpu_pause();
}

void Session::stay_awake() {
  const Awake awake(*this);
  const std::lock_guard lock(mutex_);
  if (!std::exchange(stays_awake_, true)) ++awake_;
}

}  // namespace starfmm::tasks
