// Parses the command line, and turns failures into one line and an exit status.
#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <limits>
#include <map>
#include <new>

#include "tools/cli/commands.hpp"
#include "tools/distributions.hpp"
#include "tools/io/text.hpp"

namespace starfmm::cli {
namespace {

constexpr int bad_input = 2;
constexpr int failure = 1;

CLI::Validator at_least(int lowest) {
  return {[lowest](const std::string& text) {
            double value = 0;
            const bool fits = CLI::detail::lexical_cast(text, value) && value >= lowest;
            return fits ? std::string()
                        : fmt::format("'{}' is not a whole number of at least {}", text, lowest);
          },
          ""};
}

template <class Value>
CLI::Option* add_choice(CLI::App& app, const std::string& name, Value& value,
                        const std::map<std::string, Value>& choices, const std::string& help) {
  return app
      .add_option_function<std::string>(
          name, [&value, choices](const std::string& choice) { value = choices.at(choice); }, help)
      ->check(CLI::IsMember(choices));
}

void add_runtime_options(CLI::App& app, RuntimeOptions& options) {
  app.add_option("--workers", options.workers, "CPU workers (default: all cores)")->check(at_least(1));
  app.add_option("--sched", options.scheduler, "StarPU scheduling policy; 'starfmm info' lists them");
  add_choice(
      app, "--device", options.device,
      {{"auto", Device::automatic}, {"cpu", Device::cpu}, {"cuda", Device::cuda}, {"opencl", Device::opencl}},
      "Where the operators run (default: auto, where the scheduler puts them)");
}

void add_kernel_options(CLI::App& app, tools::KernelArguments& kernel) {
  app.add_option("--kernel", kernel.name, "laplace, yukawa, helmholtz, stokes or biot-savart")
      ->capture_default_str();
  app.add_option("--lambda", kernel.lambda, "Yukawa's screening");
  app.add_option("--wavenumber", kernel.wavenumber, "Helmholtz's, as in 2.5 or 2.5+1i");
  app.add_option("--viscosity", kernel.viscosity, "Stokes's (default: 1)");
  app.add_flag("--pressure", kernel.pressure, "Add Stokes's pressure as a fourth value");
}

void add_eval(CLI::App& app, EvalArguments& arguments) {
  CLI::App& eval = *app.add_subcommand("eval", "Sum a kernel over sources, at targets");
  Options& options = arguments.options;
  eval.add_option("SOURCES", arguments.sources, "Rows of x, y, z and densities: .npy, .pqr or delimited text")
      ->required();
  eval.add_option("--targets", arguments.targets, "Rows of x, y, z (default: the sources)");
  eval.add_option("-o,--output", arguments.output, "A row for each target: .npy, .csv or .vtu");
  add_kernel_options(eval, arguments.kernel);
  eval.add_option("--dipoles", arguments.dipoles, "A row for each source: x, y, z for each of its densities");
  CLI::Option* periodic = add_choice(eval, "--periodic", options.periodic,
                                     {{"x", Periodic::x}, {"xy", Periodic::xy}, {"xyz", Periodic::xyz}},
                                     "The axes along which the cell repeats");
  periodic->needs(eval.add_option("--box", options.box, "The periodic cell is [0, BOX)")->needs(periodic));
  eval.add_option("--tol", options.tolerance, "Relative L2 error, from 1e-2 to 1e-12")->capture_default_str();
  eval.add_flag("--gradient", options.gradient, "Add the derivatives of each value");
  add_choice(eval, "--method", options.method, {{"kifmm", Method::kifmm}, {"direct", Method::direct}},
             "Default: kifmm");
  eval.add_option("--order", options.order,
                  "Points along a surface's edge, in place of the tolerance's choice")
      ->check(at_least(2));
  eval.add_option("--leaf-size", options.leaf_size, "The most points in a leaf, in place of the cost model")
      ->check(at_least(1));
  add_choice(eval, "--precision", options.precision,
             {{"auto", Precision::automatic}, {"single", Precision::single}, {"double", Precision::double_}},
             "Default: auto");
  eval.add_option("--check", arguments.check, "Compare this many sampled targets with the direct sum")
      ->check(at_least(0));
  eval.add_option("--report", arguments.report, "Write times, error and task counts as JSON");
  eval.add_option("--repeat", arguments.repeat, "Evaluate this often, and report the best time")
      ->check(at_least(1));
  eval.add_flag("--rebalance", arguments.rebalance, "Between repeats, divide the points by the ranks' times");
  eval.add_flag("--deterministic", options.deterministic,
                "The same bits for any policy and number of workers");
  eval.add_flag_callback(
      "--no-cache", [&] { options.disk_cache = false; }, "Neither read nor write operators on disk");
  add_runtime_options(eval, arguments.runtime);
}

void add_generate(CLI::App& app, GenerateArguments& arguments) {
  CLI::App& generate = *app.add_subcommand("generate", "Write a seeded set of sources in the unit cube");
  generate
      .add_option("DISTRIBUTION", arguments.distribution,
                  fmt::format("{}", fmt::join(tools::distribution_names(), ", ")))
      ->required();
  generate.add_option("-n", arguments.count, "The number of sources")->required();
  generate.add_option("--kernel", arguments.kernel, "Decides the number of densities")->capture_default_str();
  generate.add_option("--seed", arguments.seed)->check(at_least(0))->capture_default_str();
  generate.add_flag("--positive", arguments.positive, "Densities in (0, 1), not in (-0.5, 0.5)");
  generate.add_option("-o,--output", arguments.output, ".npy, .csv or .vtu")->required();
}

/// All ranks have the same error. The launcher ends the job when one leaves, so they wait until it is
/// written.
int report(const comm::Ranks* ranks, std::string message, int status) {
  std::ranges::replace_if(
      message, [](unsigned char c) { return c < ' '; }, ' ');
  if (ranks == nullptr || ranks->rank() == 0) std::fprintf(stderr, "starfmm: %s\n", message.c_str());
  if (ranks != nullptr) ranks->checkpoint();
  return status;
}

void run(const comm::Ranks& ranks, int argc, char** argv) {
  CLI::App app("Fast multipole sums, run as a StarPU task graph", "starfmm");
  app.set_version_flag("--version", version());
  app.require_subcommand(0, 1);
  EvalArguments eval;
  GenerateArguments generate;
  RuntimeOptions info{.communicator = Communicator::world()};
  add_eval(app, eval);
  add_generate(app, generate);
  add_runtime_options(*app.add_subcommand("info", "Show versions, hardware and workers"), info);

  std::string words;
  for (const char* word : std::span(argv, argc).subspan(1)) words += fmt::format(" {}", word);
  if (const std::string first = ranks.from(0, words); words != first)
    throw InputError(
        fmt::format("the arguments are '{}' here, but '{}' on rank 0", io::trim(words), io::trim(first)));
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) throw InputError(fmt::format("{} (see --help)", error.what()));
    if (ranks.rank() == 0) app.exit(error);
    return;
  }
  if (app.got_subcommand("eval")) return run_eval(ranks, eval);
  if (app.got_subcommand("generate")) return run_generate(ranks, generate);
  if (app.got_subcommand("info")) return run_info(ranks, info);
  throw InputError("name a command: eval, generate or info (see --help)");
}

}  // namespace
}  // namespace starfmm::cli

int main(int argc, char** argv) {
  using namespace starfmm;
  std::unique_ptr<comm::Ranks> ranks;
  try {
    ranks = comm::Ranks::open(Communicator::world());
    ranks->together([&] { cli::run(*ranks, argc, argv); });
    return 0;
  } catch (const InputError& error) {
    return cli::report(ranks.get(), error.what(), cli::bad_input);
  } catch (const std::bad_alloc&) {
    return cli::report(ranks.get(), "out of memory", cli::failure);
  } catch (const std::exception& error) {
    return cli::report(ranks.get(), error.what(), cli::failure);
  }
}
