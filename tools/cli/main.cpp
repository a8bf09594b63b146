// Turns failures into one line and an exit status.
#include <algorithm>
#include <cstdio>
#include <new>
#include <string_view>

#include "tools/cli/commands.hpp"

namespace starfmm::cli {
namespace {

constexpr int bad_input = 2;
constexpr int failure = 1;

/// All ranks have the same error. The launcher ends the job when one leaves, so they wait until it is
/// written.
int report(const comm::Ranks* ranks, std::string message, int status) {
  std::ranges::replace_if(
      message, [](unsigned char c) { return c < ' '; }, ' ');
  if (ranks == nullptr || ranks->rank() == 0) std::fprintf(stderr, "starfmm: %s\n", message.c_str());
  if (ranks != nullptr) ranks->checkpoint();
  return status;
}

/// Then MPI is not started: a job script may ask on one rank only, or before its real run.
bool only_asks_for_text(int argc, char** argv) {
  const std::string_view last = argv[argc - 1];
  return argc <= 3 && (last == "--help" || last == "-h" || last == "--version");
}

}  // namespace
}  // namespace starfmm::cli

int main(int argc, char** argv) {
  using namespace starfmm;
  std::unique_ptr<comm::Ranks> ranks;
  try {
    ranks = cli::only_asks_for_text(argc, argv) ? std::make_unique<comm::Ranks>()
                                                : comm::Ranks::open_world_or_warn();
    ranks->together([&] { cli::run_command_line(*ranks, argc, argv); });
    return 0;
  } catch (const InputError& error) {
    return cli::report(ranks.get(), error.what(), cli::bad_input);
  } catch (const std::bad_alloc&) {
    return cli::report(ranks.get(), "out of memory", cli::failure);
  } catch (const std::exception& error) {
    return cli::report(ranks.get(), error.what(), cli::failure);
  }
}
