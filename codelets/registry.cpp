#include "codelets/registry.hpp"

#include <algorithm>
#include <string>

#include "codelets/device/backend.hpp"
#include "codelets/glue/control.hpp"
#include "codelets/glue/task.hpp"
#include "core/near/near_field.hpp"
#include "core/volume/leaf_operators.hpp"

namespace starfmm::codelets {
namespace {

constexpr std::array all_codelets{
    &load_codelet,        &s2m_codelet,     &m2m_codelet,    &m2l_codelet,    &s2l_codelet,
    &l2l_codelet,         &l2t_codelet,     &m2t_codelet,    &near_codelet,   &moments_codelet,
    &background_codelet,  &collect_codelet, &store_codelet,  &pack_codelet,   &unpack_codelet,
    &reply_codelet,       &verify_codelet,  &tally_codelet,  &spread_codelet, &fft_codelet,
    &interpolate_codelet, &virial_codelet,  &correct_codelet};
static_assert(all_codelets.size() == core::op_count);

std::size_t interactions_of(starpu_task* task, unsigned /*implementation*/) {
  return static_cast<std::size_t>(
      std::max(1.0, static_cast<const TaskArgument*>(task->cl_arg)->workload.interactions));
}

struct Registered {
  void describe(const Codelet& own, bool single) {
    // The number is the version of what a Workload counts.
    symbol = std::string("starfmm_v1_") + core::name_of(own.op) + (single ? "_single" : "");
    model.type = STARPU_REGRESSION_BASED;
    model.symbol = symbol.c_str();
    model.size_base = interactions_of;

    starpu_codelet_init(&codelet);
    codelet.name = core::name_of(own.op);
    codelet.color = own.colour;
    codelet.model = &model;
    codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
    codelet.where = STARPU_CPU;
    codelet.cpu_funcs[0] = run_cpu_task;
    if (own.op == Op::store) keep_first_in_main_memory(codelet);
    if (!own.on_devices) return;
    if (cuda_backend() != nullptr) {
      codelet.where |= STARPU_CUDA;
      codelet.cuda_funcs[0] = run_device_task;
      codelet.cuda_flags[0] = STARPU_CUDA_ASYNC;
    }
    if (opencl_backend() != nullptr) {
      codelet.where |= STARPU_OPENCL;
      codelet.opencl_funcs[0] = run_device_task;
      codelet.opencl_flags[0] = STARPU_OPENCL_ASYNC;
    }
  }

  std::string symbol;
  starpu_perfmodel model{};
  starpu_codelet codelet{};
};

}  // namespace

const Codelet& codelet_of(Op op) {
  return *all_codelets.at(std::ranges::find(all_codelets, op, &Codelet::op) - all_codelets.begin());
}

starpu_codelet* starpu_codelet_of(Op op, bool single) {
  // Never destroyed: StarPU saves the models when it stops, which may be after any static object's end.
  static Registered* const registered = [] {
    auto* all = new Registered[2 * core::op_count];
    for (int n = 0; n < 2 * core::op_count; ++n)
      all[n].describe(codelet_of(static_cast<Op>(n / 2)), n % 2 == 1);
    return all;
  }();
  return &registered[2 * static_cast<int>(op) + (single ? 1 : 0)].codelet;
}

int OperatorParts::density_rows() const {
  return leaves ? leaves->density_rows() : near_field->density_rows();
}

int OperatorParts::value_rows() const { return leaves ? leaves->value_rows() : near_field->value_rows(); }

Operators::Operators(OperatorParts parts) : parts_(std::move(parts)) {
  for (const Codelet* codelet : all_codelets) all_[static_cast<int>(codelet->op)] = codelet->make(parts_);
}

}  // namespace starfmm::codelets
