// How much of a network's delay an evaluation hides: tools/ports/on-hosts.sh 2 2 build/bin/perf_overlap
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>

#include "starfmm/mpi.hpp"
#include "tools/distributions.hpp"

namespace {

using Numbers = std::vector<double>;

struct Settings {
  std::string distribution = "cube";
  double count = 1e6;
  int rounds = 9;
  double delay_ms = 2;
  starfmm::Options options{.tolerance = 1e-5};
};

double over_ranks(double number, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPI_DOUBLE, operation, MPI_COMM_WORLD);
  return number;
}

double median(Numbers numbers) {
  std::ranges::sort(numbers);
  return numbers[numbers.size() / 2];
}

/// One evaluation's, in milliseconds.
struct Times {
  double whole;
  /// Of the rank that waits least. Unlike the whole time, it hardly depends on how fast the cores are just
  /// now.
  double idle;
};

/// Evaluations follow each other, as a solver's do. The first only brings the ranks into step.
Times time_evaluations(starfmm::Plan& plan) {
  constexpr int count = 3;
  const Numbers densities(plan.source_count(), 1.0);
  Numbers values(plan.target_count());
  plan.evaluate(densities, values);
  Numbers wholes;
  Numbers idles;
  for (int n = 0; n < count; ++n) {
    plan.evaluate(densities, values);
    const starfmm::Statistics statistics = plan.statistics();
    wholes.push_back(1e3 * statistics.evaluate_seconds);
    idles.push_back(1e3 * (statistics.evaluate_seconds - statistics.workers[0].busy_seconds));
  }
  for (double& whole : wholes) whole = over_ranks(whole, MPI_MAX);
  for (double& idle : idles) idle = over_ranks(idle, MPI_MIN);
  return {median(wholes), median(idles)};
}

void set_delay(int rank, double milliseconds) {
  const char* command = std::getenv("STARFMM_SET_DELAY");
  if (command == nullptr) throw starfmm::InputError("run this with tools/ports/on-hosts.sh");
  // NOLINTNEXTLINE(bugprone-command-processor): the script's own command, and a number
  if (rank == 0 && std::system(fmt::format("\"$STARFMM_SET_DELAY\" {}", milliseconds).c_str()) != 0)
    throw starfmm::Error("the delay could not be set");
  MPI_Barrier(MPI_COMM_WORLD);
}

/// Returns the idle time that the delay adds.
double measure(starfmm::Plan& plan, int rank, const std::string& name, const Settings& settings) {
  std::array<Numbers, 2> wholes;
  std::array<Numbers, 2> idles;
  for (int round = 0; round < 2 * settings.rounds; ++round) {
    set_delay(rank, round % 2 * settings.delay_ms);
    const Times times = time_evaluations(plan);
    wholes[round % 2].push_back(times.whole);
    idles[round % 2].push_back(times.idle);
  }
  const double lost = median(idles[1]) - median(idles[0]);
  if (rank == 0) {
    fmt::print(
        "{:34} {:6.1f} ms, {:5.1f} idle; with the delay {:6.1f} ms, {:5.1f} idle: {:.1f} delays are paid\n",
        name, median(wholes[0]), median(idles[0]), median(wholes[1]), median(idles[1]),
        lost / settings.delay_ms);
    std::fflush(stdout);
  }
  return lost;
}

/// Rank 0 gives all the points, to learn their owners.
std::vector<int> owners_of(const starfmm::Runtime& runtime, const Numbers& all,
                           const starfmm::Options& options) {
  const starfmm::Plan plan(runtime, starfmm::Laplace{},
                           std::span(all).first(runtime.rank() == 0 ? all.size() : 0), options);
  std::vector<int> owners = plan.source_owners();
  owners.resize(all.size() / 3);
  MPI_Bcast(owners.data(), static_cast<int>(owners.size()), MPI_INT, 0, MPI_COMM_WORLD);
  return owners;
}

int run(int argc, char** argv) {
  CLI::App app("Times evaluations with and without a delay on every link, in turns");
  Settings settings;
  app.add_option("distribution", settings.distribution);
  app.add_option("-n", settings.count, "Points on all ranks");
  app.add_option("--tol", settings.options.tolerance);
  app.add_option("--rounds", settings.rounds)->check(CLI::PositiveNumber);
  app.add_option("--delay", settings.delay_ms, "Milliseconds, one way")->check(CLI::PositiveNumber);
  CLI11_PARSE(app, argc, argv);

  const starfmm::Runtime runtime({.workers = 1, .communicator = starfmm::Communicator::world()});
  if (runtime.ranks() == 1)
    throw starfmm::InputError("run this with tools/ports/on-hosts.sh, on two hosts or more");
  const int rank = runtime.rank();
  starfmm::tools::Random random(1);
  const Numbers all = starfmm::tools::generate_points(settings.distribution,
                                                      static_cast<std::size_t>(settings.count), random);
  const std::vector<int> owners = owners_of(runtime, all, settings.options);
  for (const bool by_owners : {true, false}) {
    Numbers own;
    for (std::size_t n = 0; n < all.size(); ++n) {
      if ((by_owners ? owners[n / 3] : static_cast<int>(n / 3 % runtime.ranks())) == rank)
        own.push_back(all[n]);
    }
    const std::string name = by_owners ? "at owners" : "scattered";
    std::array<double, 2> lost{};
    for (const bool fork_join : {false, true}) {
      settings.options.fork_join = fork_join;
      starfmm::Plan plan(runtime, starfmm::Laplace{}, own, settings.options);
      lost[fork_join ? 1 : 0] =
          measure(plan, rank, name + (fork_join ? ", in phases" : ", as a graph"), settings);
    }
    if (rank == 0)
      fmt::print("{}: the graph hides {:.0f}% of what phases pay\n", name, 100 * (1 - lost[0] / lost[1]));
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
