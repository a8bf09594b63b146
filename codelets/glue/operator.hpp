// The one interface behind every codelet of the graph.
#pragma once

#include <memory>

#include "core/op.hpp"
#include "core/work.hpp"
#include "core/workload.hpp"

namespace starfmm::core {
class Background;
struct Correction;
class Expansion;
struct ImageTable;
class LeafOperators;
class Mesh;
class NearField;
class SampleSums;
namespace device {
class Recorder;
}
}  // namespace starfmm::core

namespace starfmm::codelets {

using core::Index;
using core::Op;

/// What is known of a task when its graph is built.
struct TaskWork {
  int level = 0;
  core::Bytes records;  ///< see core/work.hpp
  Index output = 0;     ///< the numbers in its output
};

/// What one codelet computes for one plan. Both variants keep no state, and run on many workers at once.
class Operator {
 public:
  virtual ~Operator() = default;

  /// The CPU variant. It adds to the output.
  virtual void run_on_cpu(int level, const core::Operands& operands) const = 0;

  [[nodiscard]] virtual bool has_device_variant() const { return false; }
  [[nodiscard]] virtual bool stays_on_cores(int /*level*/) const { return false; }
  /// The CUDA and OpenCL variant: writes the launches that each run of the task replays. Returns false if the
  /// kernel's formula has no device code.
  virtual bool record_for_device(int /*level*/, core::device::Recorder& /*recorder*/) const { return false; }

  /// The task's size, for StarPU's performance models and for traces.
  [[nodiscard]] virtual core::Workload workload(const TaskWork& task) const = 0;
  /// The constant arrays that the task expects in Operands::tables. They are made on the first request.
  [[nodiscard]] virtual std::vector<core::Bytes> tables(const TaskWork& /*task*/) { return {}; }
  [[nodiscard]] virtual Index scratch_bytes(const TaskWork& /*task*/) const { return 0; }

  /// Turns the graph's records into the operator's own, if it has others. This precedes every other call for
  /// the task. Of the `inputs`, only the constant ones hold numbers.
  virtual void translate(std::vector<std::byte>& /*records*/,
                         std::span<const std::span<const double>> /*inputs*/, Index /*output*/) {}
};

/// The arithmetic that a plan has chosen.
struct OperatorParts {
  /// The numbers that a point of the tree has, for all density vectors.
  [[nodiscard]] int density_rows() const;
  [[nodiscard]] int value_rows() const;

  std::shared_ptr<const core::NearField> near_field;
  std::shared_ptr<core::Expansion> expansion;          ///< null if every pair is summed directly
  std::shared_ptr<const core::Background> background;  ///< null if there is none to sum
  std::shared_ptr<core::LeafOperators> leaves;         ///< null unless the leaves hold polynomials
  std::shared_ptr<core::SampleSums> sample_sums;       ///< null if evaluations are not checked
  std::vector<std::shared_ptr<core::Mesh>> meshes;
  std::shared_ptr<const core::ImageTable> virial_images;  ///< null unless the near tasks' virial is summed
  std::shared_ptr<const core::Correction> correction;     ///< null if the plan has none
};

/// What each file of codelets/ defines. The registry makes a starpu_codelet of it.
struct Codelet {
  Op op = Op::near;
  unsigned colour = 0;      ///< in traces, as 0xRRGGBB
  bool on_devices = false;  ///< it gets cuda_funcs and opencl_funcs
  std::unique_ptr<Operator> (*make)(const OperatorParts& parts) = nullptr;
};

template <class Made>
std::unique_ptr<Operator> make_operator(const OperatorParts& parts) {
  return std::make_unique<Made>(parts);
}

}  // namespace starfmm::codelets
