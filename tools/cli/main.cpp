// Turns failures into one line and an exit status.
#include <algorithm>
#include <cstdio>
#include <new>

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

}  // namespace
}  // namespace starfmm::cli

int main(int argc, char** argv) {
  using namespace starfmm;
  std::unique_ptr<comm::Ranks> ranks;
  try {
    ranks = comm::Ranks::open_world_or_warn();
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
