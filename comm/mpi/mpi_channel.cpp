// Detached StarPU-MPI transfers.
#include <starpu_mpi.h>

#include <array>
#include <condition_variable>
#include <mutex>

#include "codelets/glue/task.hpp"
#include "codelets/waiting/nap.hpp"
#include "codelets/waiting/progress.hpp"
#include "comm/channel.hpp"
#include "comm/mpi/mpi_ranks.hpp"
#include "core/support/environment.hpp"
#include "core/support/platform.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// StarPU-MPI has no way to ask whether it runs, and does not survive a second start. Its thread has a name.
bool starpu_mpi_runs() { return core::platform::has_thread_named("MPI"); }

/// What lasts as long as the process. StarPU-MPI is never stopped, because that waits for all of
/// MPI_COMM_WORLD; its thread sleeps when no transfer is under way. It polls every communicator that it has
/// met, so there is one for each group of ranks, and none is freed.
struct Lasting {
  std::mutex mutex;
  std::vector<std::unique_ptr<MpiRanks>> groups;
  starpu_mpi_tag_t next_tag = starpu_mpi_tag_t{1} << 52;  // clear of a host's tags
  bool started_here = false;

  MPI_Comm communicator_for(const MpiRanks& ranks) {
    for (const auto& group : groups) {
      int likeness = MPI_UNEQUAL;
      MPI_Comm_compare(group->communicator(), ranks.communicator(), &likeness);
      if (likeness == MPI_CONGRUENT) return group->communicator();
    }
    return groups.emplace_back(std::make_unique<MpiRanks>(ranks.communicator()))->communicator();
  }

  void start(MPI_Comm communicator) {
    if (started_here || starpu_mpi_runs()) return;
    const core::TemporaryVariable unbound = core::on_by_default("STARPU_MPI_NOBIND");
    if (starpu_mpi_init_comm(nullptr, nullptr, 0, communicator) != 0) throw Error("StarPU-MPI did not start");
    started_here = true;
  }
};

/// StarPU-MPI's thread polls without a pause while any transfer is under way, and would take half the core
/// that it shares with a worker. So a message goes round from this rank to itself meanwhile, and its
/// callback, which runs on that thread, naps. A task that fills a message wakes it, as does a worker that
/// runs out of tasks. One channel does this for all: with two, MPI might always have such a message to
/// deliver, and never get to those of other ranks.
class MpiChannel final : public Channel {
 public:
  MpiChannel(MPI_Comm communicator, int rank, starpu_mpi_tag_t first_tag, bool naps)
      : communicator_(communicator), rank_(rank), first_tag_(first_tag), naps_(naps) {
    for (std::size_t n = 0; n < beat_.size(); ++n) {
      starpu_variable_data_register(&beat_handles_[n], STARPU_MAIN_RAM,
                                    reinterpret_cast<std::uintptr_t>(&beat_[n]), sizeof beat_[n]);
      starpu_data_set_sequential_consistency_flag(beat_handles_[n], 0);
    }
    // StarPU-MPI does not poll a communicator that it first meets while another's receive is under way.
    std::unique_lock lock(shared().mutex);
    beat(lock);
    MpiChannel::wait();
  }

  ~MpiChannel() override {
    MpiChannel::wait();
    for (starpu_data_handle_t handle : beat_handles_) starpu_data_unregister(handle);
  }

  void receive(starpu_data_handle_t handle, Transfer& transfer) override {
    begin_transfer(transfer);
    starpu_mpi_irecv_detached(handle, transfer.peer, first_tag_ + transfer.tag, communicator_, end_transfer,
                              &transfer);
  }

  void send(starpu_data_handle_t handle, Transfer& transfer) override {
    begin_transfer(transfer);
    starpu_mpi_isend_detached(handle, transfer.peer, first_tag_ + transfer.tag, communicator_, end_transfer,
                              &transfer);
  }

  void wait() override {
    std::unique_lock lock(shared().mutex);
    shared().quiet.wait(lock, [&] { return transfers_ == 0 && beat_halves_ == 0; });
  }

 private:
  struct Shared {
    std::mutex mutex;
    std::condition_variable quiet;
    std::vector<MpiChannel*> busy;  ///< those with transfers under way
    MpiChannel* beating = nullptr;
    long wakeups_seen = 0;
    Clock::time_point last_event;
  };
  static Shared& shared() {
    static auto* const instance = new Shared;
    return *instance;
  }

  void begin_transfer(Transfer& transfer) {
    require_live_mpi();
    transfer.channel = this;
    transfer.completion->hold();
    Shared& all = shared();
    std::unique_lock lock(all.mutex);
    if (transfers_++ == 0) all.busy.push_back(this);
    all.last_event = Clock::now();
    if (!naps_ || all.beating != nullptr) return;
    all.beating = this;
    beat(lock);
  }

  static void end_transfer(void* argument) {
    Transfer& transfer = *static_cast<Transfer*>(argument);
    auto& self = static_cast<MpiChannel&>(*transfer.channel);
    transfer.end = codelets::now();
    transfer.completion->release();
    Shared& all = shared();
    const std::lock_guard lock(all.mutex);
    all.last_event = Clock::now();
    if (--self.transfers_ > 0) return;
    std::erase(all.busy, &self);
    all.quiet.notify_all();
  }

  void beat(std::unique_lock<std::mutex>& lock) {
    beat_halves_ = 2;
    lock.unlock();
    starpu_mpi_irecv_detached(beat_handles_[0], rank_, first_tag_ + tags, communicator_, end_half_beat, this);
    starpu_mpi_isend_detached(beat_handles_[1], rank_, first_tag_ + tags, communicator_, end_half_beat, this);
  }

  static void end_half_beat(void* argument) {
    MpiChannel& self = *static_cast<MpiChannel*>(argument);
    Shared& all = shared();
    std::unique_lock lock(all.mutex);
    const bool goes_on = self.beat_halves_ == 1 && all.beating == &self;
    if (goes_on && !all.busy.empty()) {
      // While the workers have tasks no message is urgent, and each look at them interrupts a task.
      const auto waited = Clock::now() - all.last_event;
      const auto nap = starpu_task_nready() == 0 ? codelets::nap_after(waited) : waited < 300us ? 100us : 6ms;
      lock.unlock();
      const bool woken = codelets::nap_until_woken(nap, all.wakeups_seen);
      lock.lock();
      if (woken) all.last_event = Clock::now();
    }
    --self.beat_halves_;
    if (goes_on) all.beating = all.busy.empty() ? nullptr : all.busy.front();
    if (self.beat_halves_ == 0 && all.beating != &self) all.quiet.notify_all();
    if (goes_on && all.beating != nullptr) all.beating->beat(lock);
  }

  MPI_Comm communicator_;
  int rank_;
  starpu_mpi_tag_t first_tag_;
  bool naps_;
  std::array<double, 2> beat_{};
  std::array<starpu_data_handle_t, 2> beat_handles_{};

  int transfers_ = 0;
  int beat_halves_ = 0;  ///< the send and the receive that are under way
};

}  // namespace

std::unique_ptr<Channel> Channel::open(const Ranks& ranks) {
  if (ranks.size() == 1) return nullptr;
  static auto* const lasting = new Lasting;
  const std::lock_guard lock(lasting->mutex);
  const starpu_mpi_tag_t first_tag = ranks.reduced(lasting->next_tag, Fold::max);
  lasting->next_tag = first_tag + tags + 1;
  MPI_Comm communicator = lasting->communicator_for(static_cast<const MpiRanks&>(ranks));
  lasting->start(communicator);
  // A host's StarPU-MPI has its own transfers to serve.
  return std::make_unique<MpiChannel>(communicator, ranks.rank(), first_tag, lasting->started_here);
}

}  // namespace starfmm::comm
