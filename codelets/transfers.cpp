// The codelets that only move data: between the caller's rows, the blocks of the tree, and messages.
// All but `collect` touch the caller's arrays or a message, and so stay on the CPU.
#include "codelets/registry.hpp"
#include "core/transfers/point_transfer.hpp"
#include "core/transfers/strips.hpp"

namespace starfmm::codelets {
namespace {

/// It takes time for each number of its output.
class Transfer : public Operator {
 public:
  explicit Transfer(const OperatorParts& parts)
      : density_rows(parts.density_rows()), value_rows(parts.value_rows()) {}

  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return {static_cast<double>(task.output)};
  }

 protected:
  /// For points that lie in no order, so that each takes whole cache lines.
  static core::Workload shuffling(const char* routine, Index numbers, int rows, int passes) {
    const double points = static_cast<double>(numbers) / rows;
    return {.interactions = static_cast<double>(numbers),
            .routine = routine,
            .items = points,
            .input_bytes = passes * points * std::max(64, 8 * rows)};
  }

  int density_rows;
  int value_rows;
};

/// Densities, from the caller's rows or a message to a block of leaves or a message. It refuses those that
/// are not finite.
class Load final : public Transfer {
 public:
  using Transfer::Transfer;
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::gather_points(operands, density_rows);
    core::require_finite_densities(operands, density_rows);
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return shuffling("gather", task.output, density_rows, 1);
  }
};

/// Adds the near tasks' sums to the values of a block of leaves.
class Collect final : public Transfer {
 public:
  using Transfer::Transfer;
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::collect_values(operands, value_rows);
  }
  [[nodiscard]] bool has_device_variant() const override { return true; }
  bool record_for_device(int /*level*/, core::device::Recorder& recorder) const override {
    core::record_collection(recorder, value_rows);
    return true;
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    core::Workload load = Transfer::workload(task);
    for (const core::Contribution& part : core::WorkReader(task.records).next<core::Contribution>())
      load.items += part.count * value_rows;
    load.input_bytes = 8 * load.items;
    return load;
  }
};

/// Values, from a block of leaves or a message to the caller's rows.
class Store final : public Transfer {
 public:
  using Transfer::Transfer;
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::store_values(operands, value_rows);
  }
  /// It writes only the rows that its records name.
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    const Index rows = std::ssize(core::WorkReader(task.records).next<std::int32_t>());
    return shuffling("scatter", rows * value_rows, value_rows, 2);
  }
};

/// Ghosts, into a message or out of those that have arrived.
class CopyGhosts final : public Transfer {
 public:
  using Transfer::Transfer;
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::add_strips(operands);
  }
};

/// Values, into a message for the rank that gave their targets.
class Reply final : public Transfer {
 public:
  using Transfer::Transfer;
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::gather_points(operands, value_rows);
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return shuffling("gather", task.output, value_rows, 1);
  }
};

}  // namespace

const Codelet load_codelet{.op = Op::load, .colour = 0x8c8c8c, .make = make_operator<Load>};
const Codelet collect_codelet{
    .op = Op::collect, .colour = 0xbdbdbd, .on_devices = true, .make = make_operator<Collect>};
const Codelet store_codelet{.op = Op::store, .colour = 0x404040, .make = make_operator<Store>};
const Codelet pack_codelet{.op = Op::pack, .colour = 0xd6302f, .make = make_operator<CopyGhosts>};
const Codelet unpack_codelet{.op = Op::unpack, .colour = 0xf29aa5, .make = make_operator<CopyGhosts>};
const Codelet reply_codelet{.op = Op::reply, .colour = 0x8c564b, .make = make_operator<Reply>};

}  // namespace starfmm::codelets
