#include "tasks/planning/inputs/given_points.hpp"

#include <algorithm>
#include <numeric>

#include "comm/row_numbers.hpp"
#include "core/softening.hpp"
#include "core/support/memory.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm::tasks {

using core::Index;

GivenPoints::GivenPoints(const comm::Ranks& ranks, const detail::KernelModel& kernel, const Options& options,
                         const PlanPoints& given, std::span<const double> lengths, bool excludes,
                         const core::Workers& workers) {
  const int dimensions = kernel.dimensions;
  if (ranks.any(given.active.has_value())) {
    validate_coordinates(given.sources, "sources", dimensions, workers);
    if (given.targets) validate_coordinates(*given.targets, "targets", dimensions, workers);
    gather_targets(given, dimensions);
    sets_ = {given.sources, own_.targets};
  } else {
    sets_ = checked_points(ranks, given.sources, given.targets.value_or(given.sources), dimensions, workers);
    // A rank that names no targets has its sources, whatever the others have.
    if (sets_.targets && !given.targets) gather_targets(given, dimensions);
  }
  if (dimensions != 3) {
    sets_.sources = own_.sources = tree::in_space(sets_.sources, dimensions);
    if (sets_.targets) sets_.targets = *(own_.targets = tree::in_space(*sets_.targets, dimensions));
  }

  const bool has_lengths = ranks.any(!lengths.empty());
  if (has_lengths) validate_lengths(kernel, options, lengths, sets_.source_count());
  const detail::AttributeRule& rule = kernel.attribute;
  // A kernel that follows its points reads them only where they are given.
  const bool are_read = kernel.direct->traits().reads_attributes && !kernel.follows_points;
  if (are_read && !has_lengths && !rule.name.empty() && rule.common == 0 && ranks.any(!given.sources.empty()))
    throw InputError("the " + kernel.name + " kernel needs " + (rule.is_even ? "a " : "an ") + rule.name +
                     " for each source");
  const bool is_softened = are_read || (has_lengths ? ranks.any(std::ranges::any_of(lengths, std::identity{}))
                                                    : options.softening > 0);
  if (excludes && is_softened)
    throw InputError(rule.name.empty() ? "softened points cannot have exclusions"
                                       : "points that have a " + rule.name + " cannot have exclusions");
  if (excludes && options.method == Method::balanced)
    throw InputError("the balanced method has no exclusions: use kifmm, or in the plane direct");
  if (options.virial && sets_.targets)
    throw InputError("the energy and the virial need a plan whose targets are all its sources");
  if (is_softened || excludes)
    add_attributes(ranks, rule, has_lengths ? 0 : rule.common, options.softening, lengths);
}

void GivenPoints::gather_targets(const PlanPoints& given, int dimensions) {
  const Index sources = std::ssize(given.sources) / dimensions;
  if (given.active) {
    active_.assign(given.active->begin(), given.active->end());
  } else if (!given.targets) {
    active_.resize(sources);
    std::iota(active_.begin(), active_.end(), 0);
  }
  std::vector<double>& targets = own_.targets.emplace();
  for (const std::int64_t row : active_) {
    if (row < 0 || row >= sources) {
      throw InputError("the active row " + std::to_string(row) + " (counted from 0) is not among the " +
                       std::to_string(sources) + " sources");
    }
    const auto point = given.sources.subspan(row * dimensions, dimensions);
    targets.insert(targets.end(), point.begin(), point.end());
  }
  if (given.targets) targets.insert(targets.end(), given.targets->begin(), given.targets->end());
  if (targets.size() / dimensions > 2'000'000'000)
    throw InputError("there are more targets than the limit of 2e9");
}

void GivenPoints::add_attributes(const comm::Ranks& ranks, const detail::AttributeRule& rule, double of_all,
                                 double of_sources, std::span<const double> lengths) {
  namespace softening = core::softening;
  const Index first = comm::RowNumbers(ranks, sets_.source_count()).first();
  const auto append = [&](std::vector<double>& rows, Index row) {
    rows.push_back(rule.factor * (lengths.empty() ? std::max(of_all, of_sources) : lengths[row]));
    rows.push_back(static_cast<double>(first + row));
  };
  own_.attribute_count = softening::attributes;
  own_.attributes = core::large_vector<double>(softening::attributes * sets_.source_count());
  for (Index row = 0; row < sets_.source_count(); ++row) append(own_.attributes, row);
  for (Index row = 0; sets_.targets && row < sets_.target_count(); ++row) {
    if (row < std::ssize(active_)) {
      append(own_.target_attributes, active_[row]);
    } else {
      own_.target_attributes.insert(own_.target_attributes.end(),
                                    {rule.factor * of_all, softening::no_source});
    }
  }
  sets_.attributes = own_.sets().attributes;
}

KeptPoints GivenPoints::keep() {
  if (own_.sources.empty()) own_.sources.assign(sets_.sources.begin(), sets_.sources.end());
  if (sets_.targets && !own_.targets) own_.targets.emplace(sets_.targets->begin(), sets_.targets->end());
  sets_ = own_.sets();
  return std::move(own_);
}

}  // namespace starfmm::tasks
