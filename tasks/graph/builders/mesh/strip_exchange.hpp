// Brings strips from the arrays of one stage of a mesh to the tasks of the next, on any ranks.
#pragma once

#include <map>

#include "core/transfers/strips.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Strips whose slots are still BufferIds.
using Strips = std::vector<core::Strip>;

/// Replaces the BufferIds of some strips by their slots.
inline Strips in_slots(Strips strips, Slots& slots) {
  for (core::Strip& strip : strips) strip.slot = slots.of(static_cast<BufferId>(strip.slot));
  return strips;
}

/// All that goes from one rank to another is one message. Both must name its strips in the same order.
class StripExchange {
 public:
  StripExchange(int rank, int tag, Graph& graph) : rank_(rank), tag_(tag), graph_(graph) {}

  /// The strip's slot counts only on the rank `from`, and `taker` only on the rank `to`.
  void add(core::Strip strip, int from, int to, Strips* taker) {
    if (from == rank_ && to == rank_) return taker->push_back(strip);
    if (from == rank_) {
      auto& [strips, size] = outgoing_[to];
      strip.to = std::exchange(size, size + strip.rows * strip.count);
      strip.to_stride = strip.count;
      strips.push_back(strip);
    } else if (to == rank_) {
      if (!incoming_.contains(from)) incoming_[from] = graph_.receive("mesh", {from, tag_}, 0);
      Buffer& message = graph_.buffers[strip.slot = incoming_[from]];
      strip.from = message.numbers();
      strip.from_stride = strip.count;
      message.bytes += number_bytes * strip.rows * strip.count;
      taker->push_back(strip);
    }
  }

  /// Appends those that fill the messages.
  void pack(const Partition& partition, const Layout& layout, int step, std::vector<Task>& tasks) {
    for (auto& [peer, message] : outgoing_) {
      Slots slots(partition, layout);
      Task task{Op::pack, 0, peer, -1,
                core::pack_work(in_slots(std::move(message.strips), slots), std::vector<Index>())};
      task.inputs = std::move(slots.inputs);
      task.mesh_step = step;
      tasks.push_back(graph_.sending(std::move(task), "mesh", {peer, tag_}, number_bytes * message.size));
    }
  }

 private:
  struct Message {
    Strips strips;
    Index size = 0;
  };

  int rank_;
  int tag_;
  Graph& graph_;
  std::map<int, Message> outgoing_;
  std::map<int, BufferId> incoming_;
};

}  // namespace starfmm::tasks
