// The checks on a plan's arguments. Each throws InputError.
#pragma once

#include <span>
#include <string>

#include "comm/ranks.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/options.hpp"
#include "tree/points.hpp"

namespace starfmm::tasks {

/// The options' ranges, and their fit with the kernel.
void validate(const detail::KernelModel& kernel, const Options& options);

/// Collective. Targets that copy the sources on every rank are the sources.
tree::PointSets checked_points(const comm::Ranks& ranks, std::span<const double> sources,
                               std::span<const double> targets);

/// Whether doubles can hold the kernel's phase and growth across a domain.
void validate_width(const detail::KernelModel& kernel, const Options& options, double width);

void validate_size(std::size_t size, std::size_t rows, std::size_t row_size, const std::string& what);

}  // namespace starfmm::tasks
