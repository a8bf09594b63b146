// The collectives on MPI. They nap while they wait, since a worker may share the caller's core.
#pragma once

#include <mpi.h>
#include <unistd.h>

#include "comm/meeting.hpp"
#include "comm/ranks.hpp"

namespace starfmm::comm {

class MpiRanks final : public Ranks {
 public:
  /// Works on a duplicate.
  explicit MpiRanks(MPI_Comm communicator);
  ~MpiRanks() override;

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] std::unique_ptr<Ranks> duplicate() const override;
  [[nodiscard]] std::vector<int> neighbours_on_node() const override;
  [[nodiscard]] MPI_Comm communicator() const { return communicator_; }

 private:
  [[nodiscard]] Index meet(Index code, const Reduction& reduction) const override;
  void reduce_many(const Reduction& reduction) const override;
  static std::pair<MPI_Datatype, MPI_Op> in_mpi(const Reduction& reduction);
  void broadcast(std::span<std::byte> bytes, int root) const override;
  void swap_bytes(std::span<const std::span<const std::byte>> outgoing, const Room& room) const override;
  [[nodiscard]] std::vector<std::pair<int, Index>> announce(
      std::span<const std::span<const std::byte>> outgoing) const;

  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 0;
  std::vector<MeetingStep> steps_;
  pid_t process_ = getpid();  ///< a forked child must leave MPI alone
};

/// Throws Error if the host has finalised MPI.
void require_live_mpi();

}  // namespace starfmm::comm
