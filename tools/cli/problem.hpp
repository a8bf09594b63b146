// The input of a particle sum, read from its files and checked, or generated.
#pragma once

#include <span>
#include <vector>

#include "starfmm/detail/kernel_model.hpp"
#include "tools/cli/commands.hpp"

namespace starfmm::cli {

struct Problem {
  /// Collective. It holds this rank's rows.
  Problem(const comm::Ranks& ranks, const EvalArguments& arguments);
  /// This rank's rows of what `generate` writes by default.
  Problem(const comm::Ranks& ranks, const tools::KernelArguments& choice, const std::string& distribution,
          std::size_t count);

  [[nodiscard]] std::span<const double> targets() const {
    return separate_targets ? *separate_targets : sources;
  }
  [[nodiscard]] PlanPoints points() const {
    return {sources, separate_targets, softening, std::nullopt, exclusions, {}, attributes};
  }
  [[nodiscard]] detail::ResultShape result_shape() const {
    return detail::result_of(kernel.definition().model(detail::use_of(options)), options);
  }

  Kernel kernel;
  int dimensions;
  std::size_t components;         ///< values at a target, for one density vector and without derivatives
  std::optional<Quantity> added;  ///< the values that follow them
  Options options;
  std::vector<double> sources;
  std::vector<double> densities;
  std::optional<std::vector<double>> separate_targets;
  std::vector<double> softening;                     ///< a length for each source, or none
  std::vector<double> attributes;                    ///< likewise, a radius or a core
  std::optional<std::vector<Exclusion>> exclusions;  ///< a share of them
  std::vector<std::string> columns;  ///< these two are as in io::Table, and only rank 0 has them
  std::vector<std::string> notes;
  std::size_t all_sources = 0;
  std::size_t all_targets = 0;
  std::size_t first_target = 0;
  bool needs_neutral = false;  ///< the sum exists only if the net density vanishes
};

}  // namespace starfmm::cli
