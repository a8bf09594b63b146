// The transfers of one plan's evaluations.
#pragma once

#include <starpu.h>

#include "codelets/waiting/completion.hpp"
#include "comm/ranks.hpp"

namespace starfmm::comm {

/// A transfer returns at once. StarPU orders it with the tasks on its handle, and those of one peer and tag
/// arrive in order.
class Channel {
 public:
  /// It must stay in place until the transfer ends, and holds its completion until then.
  struct Transfer {
    int peer = 0;
    int tag = 0;
    codelets::Completion* completion = nullptr;
    double end = 0;  ///< on StarPU's clock
    Channel* channel = nullptr;
  };

  static constexpr int tags = 64;
  /// StarPU-MPI counts a message's bytes in an int.
  static constexpr Index longest_message = (Index{1} << 31) - 8;

  /// Collective. StarPU must be running, for as long as this lives. Null for one rank.
  static std::unique_ptr<Channel> open(const Ranks& ranks);

  Channel() = default;
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  virtual void receive(starpu_data_handle_t handle, Transfer& transfer) = 0;
  virtual void send(starpu_data_handle_t handle, Transfer& transfer) = 0;
  /// Until every transfer so far has ended.
  virtual void wait() = 0;
};

}  // namespace starfmm::comm
