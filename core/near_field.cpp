#include "core/near_field.hpp"

#include <algorithm>
#include <memory>

namespace starfmm::core {
namespace {

struct NearWork {
  explicit NearWork(WorkReader reader)
      : header(reader.next<NearHeader>()[0]),
        targets(reader.next<NearTarget>()),
        sources(reader.next<NearSource>()) {}

  [[nodiscard]] Index longest_list() const {
    int longest = 0;
    for (const NearTarget& target : targets) longest = std::max(longest, target.source_count);
    return longest;
  }

  NearHeader header;
  std::span<const NearTarget> targets;
  std::span<const NearSource> sources;
};

}  // namespace

Index NearField::scratch_bytes(Bytes work) const {
  Scratch scratch;
  scratch.take<Points>(NearWork(WorkReader(work)).longest_list());
  scratch.take<std::byte>(PairSum::scratch_bytes(*interaction_));
  return scratch.needed();
}

void NearField::apply(const Operands& operands) const {
  const NearWork work{WorkReader(operands.work)};
  Scratch scratch(operands.scratch);
  auto* sources = scratch.take<Points>(work.longest_list());
  const Index bytes = PairSum::scratch_bytes(*interaction_);
  const std::span space(scratch.take<std::byte>(bytes), bytes);

  const auto points_of = [&](const Run& run, int output) {
    Points points = Points::of(run, operands, density_rows());
    points.values = operands.output.data() + output;
    points.value_stride = std::ssize(operands.output) / value_rows();
    return points;
  };
  for (const NearTarget& target : work.targets) {
    for (int n = 0; n < target.source_count; ++n) {
      const NearSource& source = work.sources[target.first_source + n];
      Points* points = std::construct_at(sources + n, points_of(source.points, source.output));
      for (int axis = 0; axis < 3; ++axis)
        points->shift[axis] = Direction::step(source.image, axis) * work.header.period;
    }
    PairSum sum{interaction_.get(), arithmetic_, sets_, work.header.mutual != 0, target.self != 0};
    if (target.wide != 0) sum.arithmetic.single = false;
    sum.add(target.frame, points_of(target.points, target.output), std::span(sources, target.source_count),
            space);
  }
}

}  // namespace starfmm::core
