#include "codelets/codelets.hpp"

#include <algorithm>
#include <chrono>

#include "core/bell.hpp"
#include "core/point_transfer.hpp"
#include "core/strips.hpp"

namespace starfmm::codelets {
namespace {

template <class T>
std::span<T> span_of(void* buffer) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): StarPU keeps addresses as integers.
  return {reinterpret_cast<T*>(STARPU_VECTOR_GET_PTR(buffer)),
          STARPU_VECTOR_GET_NX(buffer) * STARPU_VECTOR_GET_ELEMSIZE(buffer) / sizeof(T)};
}

void run_on_cpu(void** buffers, void* argument) {
  Call& call = *static_cast<Call*>(argument);
  const auto start = std::chrono::steady_clock::now();
  // Even after a failure, so that what goes to other ranks is finite.
  if (call.fresh) std::ranges::fill(span_of<double>(buffers[output_position]), 0.0);
  call.completion->guard([&] {
    void** next = buffers + fixed_buffers;
    for (core::Bytes& table : call.tables) table = span_of<const std::byte>(*next++);
    for (std::span<const double>& input : call.inputs) input = span_of<const double>(*next++);
    const core::Operands operands{span_of<double>(buffers[output_position]),
                                  span_of<const std::byte>(buffers[work_position]), call.tables, call.inputs,
                                  span_of<std::byte>(buffers[scratch_position])};
    apply(call.operators, call.op, call.level, operands);
  });
  call.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  std::atomic_ref(call.worker) = starpu_worker_get_id();
  if (call.fills_message) core::ring_bell();
}

std::array<starpu_codelet, core::operator_count> make_codelets() {
  std::array<starpu_codelet, core::operator_count> codelets{};
  for (int op = 0; op < core::operator_count; ++op) {
    starpu_codelet_init(&codelets[op]);
    codelets[op].name = core::operator_names[op];
    codelets[op].where = STARPU_CPU;
    codelets[op].cpu_funcs[0] = run_on_cpu;
    codelets[op].nbuffers = STARPU_VARIABLE_NBUFFERS;
  }
  return codelets;
}

}  // namespace

void apply(Operators operators, Operator op, int level, const core::Operands& operands) {
  const core::NearField& near_field = *operators.near_field;
  const core::Expansion* expansion = operators.expansion;
  switch (op) {
    case Operator::load:
      return core::gather_points(operands, near_field.density_rows());
    case Operator::s2m:
      return expansion->s2m(level, operands);
    case Operator::m2m:
      return expansion->m2m(level, operands);
    case Operator::m2l:
      return expansion->m2l(level, operands);
    case Operator::s2l:
      return expansion->s2l(level, operands);
    case Operator::l2l:
      return expansion->l2l(level, operands);
    case Operator::l2t:
      return expansion->l2t(operands);
    case Operator::m2t:
      return expansion->m2t(operands);
    case Operator::near:
      return near_field.apply(operands);
    case Operator::moments:
      return operators.background->add_moments(operands);
    case Operator::background:
      return operators.background->add_values(operands);
    case Operator::collect:
      return core::collect_values(operands, near_field.value_rows());
    case Operator::store:
      return core::store_values(operands, near_field.value_rows());
    case Operator::pack:
    case Operator::unpack:
      return core::add_strips(operands);
    case Operator::reply:
      return core::gather_points(operands, near_field.value_rows());
  }
}

starpu_codelet* codelet_of(Operator op) {
  static auto codelets = make_codelets();
  return &codelets[static_cast<int>(op)];
}

}  // namespace starfmm::codelets
