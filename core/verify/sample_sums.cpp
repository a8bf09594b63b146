#include "core/verify/sample_sums.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::core {
namespace {

constexpr Index first_attribute = 4;
constexpr Index sample_rows = first_attribute + softening::attributes;

double sum_of_squares(std::span<const double> numbers, double unit) {
  // Separate sums, so that the compiler may use vectors.
  std::array<double, 8> sums{};
  std::size_t n = 0;
  for (; n + sums.size() <= numbers.size(); n += sums.size()) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += numbers[n + k] * unit * (numbers[n + k] * unit);
  }
  double sum = 0;
  for (; n < numbers.size(); ++n) sum += numbers[n] * unit * (numbers[n] * unit);
  for (const double part : sums) sum += part;
  return sum;
}

/// In any units. The largest of a few numbers nearly always serves as the scale.
double norm_of(std::span<const double> numbers) {
  if (numbers.empty()) return 0;
  double scale =
      std::max({std::abs(numbers.front()), std::abs(numbers[numbers.size() / 2]), std::abs(numbers.back())});
  if (!(scale > 1e-30 && scale < 1e30)) scale = largest_magnitude(numbers);
  if (scale < 1e-300) return scale;
  const double sum = sum_of_squares(numbers, 1 / scale);
  return sum < 1e300 ? scale * std::sqrt(sum) : largest_magnitude(numbers);
}

void join_norm(double& norm, double other) {
  if (other != 0) norm = norm == 0 ? other : std::hypot(norm, other);
}

}  // namespace

SampleSums::SampleSums(std::shared_ptr<const Interaction> interaction, Arithmetic arithmetic,
                       ReadingsShape shape, int usual_count, double pair_cost)
    : interaction_(std::move(interaction)),
      arithmetic_(arithmetic),
      shape_(shape),
      usual_count_(usual_count),
      pair_cost_(pair_cost),
      sample_(sample_rows * ReadingsShape::capacity + 1) {}

void SampleSums::set_sample(std::span<const SamplePoint> points, std::span<const std::int32_t> places) {
  for (Index n = 0; n < std::ssize(points); ++n) {
    for (Index axis = 0; axis < 3; ++axis)
      sample_[axis * ReadingsShape::capacity + n] = points[n].coordinates[axis];
    sample_[3 * ReadingsShape::capacity + n] = places[n];
    for (Index k = 0; k < softening::attributes; ++k)
      sample_[(first_attribute + k) * ReadingsShape::capacity + n] = points[n].attributes[k];
  }
  sample_.back() = static_cast<double>(points.size());
}

void SampleSums::read(const Operands& operands) const {
  constexpr Index stride = ReadingsShape::capacity;
  const auto* table = reinterpret_cast<const double*>(operands.tables[0].data());
  const Points sample{.coordinates = table,
                      .stride = stride,
                      .count = static_cast<int>(table[sample_rows * stride]),
                      .values = operands.output.data(),
                      .value_stride = stride,
                      .attributes = table + first_attribute * stride};
  for (const RegionPart& part : WorkReader(operands.work).next<RegionPart>()) {
    if (part.sources.count > 0) read_sources(part, sample, operands);
    if (part.target_count > 0)
      read_targets(part, {table + 3 * stride, table + 3 * stride + sample.count}, operands);
  }
}

void SampleSums::read_sources(const RegionPart& part, const Points& sample, const Operands& operands) const {
  const Points sources = Points::of(part.sources, operands, shape_.density_rows);
  if (interaction_) {
    PairSum{interaction_.get(), arithmetic_, shape_.value_rows / interaction_->values()}.add(
        part.frame, sample, {&sources, 1}, operands.scratch);
  }
  for (Index row = 0; row < shape_.density_rows; ++row) {
    join_norm(operands.output[shape_.density_norm(row, part.region)],
              norm_of(std::span(sources.densities + row * sources.stride, sources.count)));
  }
}

void SampleSums::read_targets(const RegionPart& part, std::span<const double> places,
                              const Operands& operands) const {
  const std::span<const double> all = operands.inputs[part.values];
  for (Index row = 0; row < shape_.value_rows; ++row) {
    const std::span values =
        all.subspan(row * (std::ssize(all) / shape_.value_rows) + part.first_target, part.target_count);
    join_norm(operands.output[shape_.value_norm(row, part.region)], norm_of(values));
    for (Index n = 0; n < std::ssize(places); ++n) {
      const Index place = static_cast<Index>(places[n]) - part.first_place;
      if (place >= 0 && place < part.target_count) operands.output[shape_.computed(row, n)] = values[place];
    }
  }
}

void SampleSums::join(const Operands& operands) const {
  const Index first_norm = shape_.density_norm(0, 0);
  for (const std::span<const double> input : operands.inputs) {
    for (Index n = 0; n < first_norm; ++n) operands.output[n] += input[n];
    for (Index n = first_norm; n < shape_.size(); ++n) join_norm(operands.output[n], input[n]);
  }
}

Workload SampleSums::workload(Bytes work) const {
  double sources = 0;
  double numbers = 0;
  for (const RegionPart& part : WorkReader(work).next<RegionPart>()) {
    sources += part.sources.count;
    numbers += 1.0 * part.sources.count * shape_.density_rows + 1.0 * part.target_count * shape_.value_rows;
  }
  if (!interaction_) return {numbers, false, 2 * numbers, "copy", 0, 8 * numbers};
  const double pairs = sources * usual_count_ * shape_.value_rows / interaction_->values();
  return {pairs * pair_cost_ + numbers, false, 12 * pairs * pair_cost_ + 2 * numbers, "sample", sources,
          8 * (3 * sources + numbers)};
}

}  // namespace starfmm::core
