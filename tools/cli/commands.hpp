// The commands, and the arguments that main.cpp parses for them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "starfmm/starfmm.hpp"
#include "tools/kernel_choice.hpp"

namespace starfmm::cli {

struct EvalArguments {
  std::string sources;
  std::optional<std::string> targets;
  std::optional<std::string> dipoles;
  std::optional<std::string> output;
  std::optional<std::string> report;
  tools::KernelArguments kernel;
  Options options;
  RuntimeOptions runtime;
  std::string device = "auto";
  int repeat = 1;
  std::int64_t check = 0;
};
void run_eval(const EvalArguments& arguments);

struct GenerateArguments {
  std::string distribution;
  double count = 0;  ///< so that 1e6 can be written
  std::string kernel = "laplace";
  std::uint64_t seed = 1;
  bool positive = false;
  std::string output;
};
void run_generate(const GenerateArguments& arguments);

void run_info(const RuntimeOptions& options);

}  // namespace starfmm::cli
