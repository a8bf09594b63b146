#include "tasks/session.hpp"

#include <starpu.h>
#include <unistd.h>

#include "codelets/completion.hpp"
#include "starfmm/error.hpp"
#include "tasks/startup.hpp"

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

struct Item {
  const std::function<void(core::Index)>* body;
  core::Index index;
  codelets::Completion* completion;
};

starpu_codelet* setup_codelet() {
  static starpu_codelet codelet = [] {
    starpu_codelet made;
    starpu_codelet_init(&made);
    made.name = "plan";
    made.where = STARPU_CPU;
    made.cpu_funcs[0] = [](void** /*buffers*/, void* argument) {
      const Item& item = *static_cast<Item*>(argument);
      item.completion->guard([&] { (*item.body)(item.index); });
    };
    return made;
  }();
  return &codelet;
}

}  // namespace

std::shared_ptr<Session> Session::open(const RuntimeOptions& options, const comm::Cores& cores) {
  // The last user ends the session under the lock, so that none can open while it is shutting down.
  const auto release = [](Session* /*session*/) {
    const std::lock_guard lock(registry().mutex);
    if (--registry().users == 0) registry().session.reset();
  };
  Session* session = nullptr;
  {
    const std::lock_guard lock(registry().mutex);
    if (!registry().session) registry().session = std::make_shared<Session>(options, cores);
    ++registry().users;
    session = registry().session.get();
  }
  return {session, release};
}

Session::Session(const RuntimeOptions& options, const comm::Cores& cores)
    : owned_(starpu_is_initialized() == 0), process_(getpid()) {
  if (owned_) start_starpu(options, cores);
  workers_ = static_cast<int>(starpu_cpu_worker_get_count());
  const starpu_sched_policy* policy = starpu_sched_ctx_get_sched_policy(0);
  scheduler_ = policy != nullptr && policy->policy_name != nullptr ? policy->policy_name : "unnamed";
  if (workers_ == 0) {
    if (owned_) starpu_shutdown();
    throw Error("StarPU has no CPU worker");
  }
  if (!owned_ && scheduler_ == "heteroprio" && static_cast<int>(starpu_worker_get_count()) > workers_)
    throw InputError(
        "the host's StarPU runs heteroprio with devices, and its buckets may not suit these tasks: let "
        "starfmm start StarPU, or choose another policy");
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
  starpu_resume();
  devices_.clear();
  starpu_shutdown();
}

codelets::Devices* Session::devices(Device kind) {
  for (codelets::Devices& devices : devices_) {
    if (kind == Device::automatic || kind == devices.backend().kind) return &devices;
  }
  return nullptr;
}

bool Session::is_forked() const { return getpid() != process_; }

Session::Awake::Awake(const Session& session) : session_(session) {
  if (session.is_forked())
    throw Error("a runtime does not survive fork(): its workers stayed in the parent process");
  const std::lock_guard lock(session.mutex_);
  if (session.awake_++ == 0 && session.owned_) starpu_resume();
}

Session::Awake::~Awake() {
  const std::lock_guard lock(session_.mutex_);
  if (--session_.awake_ == 0 && session_.owned_) starpu_pause();
}

void Session::for_each(core::Index items, const std::function<void(core::Index)>& body) const {
  if (items <= 1 || workers_ == 1) return Workers::for_each(items, body);
  const Awake awake(*this);
  std::vector<Item> arguments(items);
  codelets::Completion completion;
  for (core::Index index = 0; index < items; ++index) {
    arguments[index] = {&body, index, &completion};
    starpu_task* task = starpu_task_create();
    task->cl = setup_codelet();
    task->cl_arg = &arguments[index];
    completion.submit(task);
  }
  completion.wait();
}

}  // namespace starfmm::tasks
