// The smooth part of a periodic sum, on a mesh: see core/mesh/mesh.hpp. A task's level is the number of its
// mesh. These codelets have no device variants.
#include "core/mesh/mesh.hpp"

#include "codelets/registry.hpp"
#include "core/mesh/near_virial.hpp"

namespace starfmm::codelets {
namespace {

class MeshOperator : public Operator {
 public:
  explicit MeshOperator(const OperatorParts& parts) : meshes(parts.meshes) {}

 protected:
  std::vector<std::shared_ptr<core::Mesh>> meshes;
};

class PatchOperator : public MeshOperator {
 public:
  using MeshOperator::MeshOperator;
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return meshes[task.level]->points_workload(task.records);
  }
  [[nodiscard]] Index scratch_bytes(const TaskWork& task) const override {
    return meshes[task.level]->scratch_bytes(task.records);
  }
};

/// Sources add to the nodes of their patches: Mesh::spread in core/mesh/spreading.cpp.
class Spread final : public PatchOperator {
 public:
  using PatchOperator::PatchOperator;
  void run_on_cpu(int level, const core::Operands& operands) const override {
    meshes[level]->spread(operands);
  }
};

/// One of the three stages of the convolution: Mesh::transform in core/mesh/convolution.cpp.
class Transform final : public MeshOperator {
 public:
  using MeshOperator::MeshOperator;
  void run_on_cpu(int level, const core::Operands& operands) const override {
    meshes[level]->transform(operands);
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return meshes[task.level]->transform_workload(task.output);
  }
};

/// The nodes add to the values of a block of targets: Mesh::interpolate in core/mesh/spreading.cpp.
class Interpolate final : public PatchOperator {
 public:
  using PatchOperator::PatchOperator;
  void run_on_cpu(int level, const core::Operands& operands) const override {
    meshes[level]->interpolate(operands);
  }
};

/// The virial of one near task's pairs: core/mesh/near_virial.cpp.
class NearVirial final : public Operator {
 public:
  explicit NearVirial(const OperatorParts& parts) : images_(parts.virial_images) {}
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::add_near_virial(operands, *images_);
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    double points = 0;
    for (const core::VirialPart& part : core::WorkReader(task.records).next<core::VirialPart>())
      points += part.points.count;
    return {7 * points, false, 24 * points, "copy", 3 * points, 56 * points};
  }

 private:
  std::shared_ptr<const core::ImageTable> images_;
};

}  // namespace

const Codelet spread_codelet{.op = Op::spread, .colour = 0x2f7d4b, .make = make_operator<Spread>};
const Codelet fft_codelet{.op = Op::fft, .colour = 0xd9a400, .make = make_operator<Transform>};
const Codelet interpolate_codelet{
    .op = Op::interpolate, .colour = 0x7a4fa3, .make = make_operator<Interpolate>};
const Codelet virial_codelet{.op = Op::virial, .colour = 0x9fc5e8, .make = make_operator<NearVirial>};

}  // namespace starfmm::codelets
