#include "codelets/operators.hpp"

#include "core/point_transfer.hpp"
#include "core/strips.hpp"

namespace starfmm::codelets {

void apply(Operators operators, Operator op, int level, const core::Operands& operands) {
  if (operators.by_tables(op)) return core::Products(operands.work).apply(operands);
  const core::Expansion* expansion = operators.expansion;
  switch (op) {
    case Operator::load:
      return core::gather_points(operands, operators.density_rows());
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
      return operators.near_field->apply(operands);
    case Operator::moments:
      if (operators.leaves != nullptr) return operators.leaves->add_moments(*operators.background, operands);
      return operators.background->add_moments(operands);
    case Operator::background:
      if (operators.leaves != nullptr) return operators.leaves->add_values(*operators.background, operands);
      return operators.background->add_values(operands);
    case Operator::collect:
      return core::collect_values(operands, operators.value_rows());
    case Operator::store:
      return core::store_values(operands, operators.value_rows());
    case Operator::pack:
    case Operator::unpack:
      return core::add_strips(operands);
    case Operator::reply:
      return core::gather_points(operands, operators.value_rows());
  }
}

bool record(Operators operators, Operator op, int level, core::device::Recorder& recorder) {
  if (operators.by_tables(op)) {
    core::Products(recorder.work).record(recorder);
    return true;
  }
  if (core::is_far_field(op)) return operators.expansion->record(op, level, recorder);
  if (op == Operator::near) return operators.near_field->record(recorder);
  if (op == Operator::collect) core::record_collection(recorder, operators.value_rows());
  return op == Operator::collect;
}

core::Workload workload_of(Operators operators, Operator op, int level, core::Bytes work,
                           core::Index output) {
  if (operators.by_tables(op)) return core::Products(work).workload();
  if (core::is_far_field(op)) return operators.expansion->workload(op, level, work, output);
  if (op == Operator::near) return operators.near_field->workload(work);
  // The others take time for each point, and the list or the output has an entry for each.
  if (op == Operator::moments)
    return {static_cast<double>(core::WorkReader(work).next<core::Run>()[0].count)};
  return {
      static_cast<double>(op == Operator::store ? std::ssize(work) / 4 * operators.value_rows() : output)};
}

}  // namespace starfmm::codelets
