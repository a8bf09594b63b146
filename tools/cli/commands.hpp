// The commands, and the arguments that main.cpp parses for them. Every rank runs a command; rank 0 speaks.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "comm/ranks.hpp"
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
  RuntimeOptions runtime{.communicator = Communicator::world()};
  int repeat = 1;
  bool rebalance = false;
  std::int64_t check = 0;
};
void run_eval(const comm::Ranks& ranks, const EvalArguments& arguments);

struct GenerateArguments {
  std::string distribution;
  double count = 0;  ///< so that 1e6 can be written
  std::string kernel = "laplace";
  std::uint64_t seed = 1;
  bool positive = false;
  std::string output;
};
void run_generate(const comm::Ranks& ranks, const GenerateArguments& arguments);

void run_info(const comm::Ranks& ranks, const RuntimeOptions& options);

}  // namespace starfmm::cli
