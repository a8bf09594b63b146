// The checks on a plan's arguments. Each throws InputError.
#pragma once

#include <span>
#include <string>

#include "comm/ranks.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/options.hpp"
#include "starfmm/plan.hpp"
#include "tree/points.hpp"

namespace starfmm::tasks {

/// With the method and theta that the defaults stand for.
Options resolved(const detail::KernelModel& kernel, Options options);

/// The ranges of resolved options, and their fit with the kernel.
void validate(const detail::KernelModel& kernel, const Options& options);
/// The softening lengths or the attributes, whichever the kernel takes.
std::span<const double> lengths_in(const detail::KernelModel& kernel, const PlanPoints& points);
/// That there is one of those for each source.
void validate_lengths(const detail::KernelModel& kernel, const Options& options,
                      std::span<const double> lengths, std::size_t sources);

/// That they are finite rows, and not too many.
void validate_coordinates(std::span<const double> coordinates, const std::string& what, int dimensions = 3,
                          const core::Workers& workers = {});

/// Collective. Targets that copy the sources on every rank are the sources. The rows are still the caller's.
tree::PointSets checked_points(const comm::Ranks& ranks, std::span<const double> sources,
                               std::span<const double> targets, int dimensions, const core::Workers& workers);

/// Whether doubles can hold the kernel's phase and growth across a domain.
void validate_width(const detail::KernelModel& kernel, const Options& options, double width);

/// The rows that an evaluation takes and gives, and the numbers in each.
struct RowShapes {
  core::Index sources = 0;
  int densities = 0;
  core::Index targets = 0;
  int values = 0;
};
/// Their sizes and places, not their numbers.
void validate_arrays(RowShapes shapes, std::span<const double> densities, std::span<const double> values);
void validate_size(std::size_t size, std::size_t rows, std::size_t row_size, const std::string& what);

}  // namespace starfmm::tasks
