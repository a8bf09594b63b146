// A cold collapse as StarPU tasks, with G = M = 1. All 20 leapfrog steps are submitted before the first can
// run. With a path as its argument, it writes a trace there.
#include <starpu.h>

#include <atomic>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <random>
#include <starfmm/starfmm.hpp>
#include <vector>

#include "host_codelets.hpp"

namespace {

constexpr std::size_t count = 20000;
constexpr double mass = 1.0 / count;
constexpr int steps = 20;
constexpr double step = 0.04;  // the ball would fall to a point at the time 1.11

std::atomic<int> drifts = 0;
struct Energy {
  double kinetic = 0;
  double potential = 0;
};
std::vector<Energy> energies;

/// A row of the field is the potential, and then its gradient.
void kick(void** buffers, void* /*argument*/) {
  const std::span velocities = numbers_in(buffers[0]);
  const std::span field = numbers_in(buffers[1]);
  for (std::size_t n = 0; n < 3 * count; ++n) velocities[n] -= step / 2 * field[n / 3 * 4 + 1 + n % 3];
}

void drift(void** buffers, void* /*argument*/) {
  const std::span positions = numbers_in(buffers[0]);
  const std::span velocities = numbers_in(buffers[1]);
  for (std::size_t n = 0; n < 3 * count; ++n) positions[n] += step * velocities[n];
  ++drifts;
}

void measure(void** buffers, void* /*argument*/) {
  Energy& energy = energies.emplace_back();
  for (const double velocity : numbers_in(buffers[0])) energy.kinetic += mass * velocity * velocity / 2;
  for (std::size_t n = 0; n < count; ++n) energy.potential += mass * numbers_in(buffers[1])[4 * n] / 2;
}

/// An array, and its handle.
struct Array {
  explicit Array(std::vector<double> first) : numbers(std::move(first)) {
    starpu_vector_data_register(&handle, STARPU_MAIN_RAM, reinterpret_cast<std::uintptr_t>(numbers.data()),
                                static_cast<std::uint32_t>(numbers.size()), sizeof(double));
  }
  ~Array() { starpu_data_unregister(handle); }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;

  std::vector<double> numbers;
  starpu_data_handle_t handle = nullptr;
};

std::vector<double> uniform_ball() {
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<double> positions;
  while (positions.size() < 3 * count) {
    const double x = uniform(engine), y = uniform(engine), z = uniform(engine);
    if (std::hypot(x, y, z) < 1) positions.insert(positions.end(), {x, y, z});
  }
  return positions;
}

bool simulate(const char* trace) {
  const Array positions(uniform_ball());
  const Array velocities{std::vector<double>(3 * count)};
  // The kernel is q / (4 pi r), so these charges give the gravitational potential.
  const Array charges(std::vector<double>(count, -4 * std::numbers::pi * mass));
  const Array field{std::vector<double>(4 * count)};

  const starfmm::Runtime runtime;  // joins the host's StarPU
  starfmm::Plan plan(runtime, starfmm::Laplace{}, positions.numbers,
                     {.tolerance = 1e-3, .gradient = true, .trace = trace != nullptr, .softening = 0.03});
  starpu_codelet kicker = codelet_of("kick", kick);
  starpu_codelet drifter = codelet_of("drift", drift);
  starpu_codelet meter = codelet_of("energy", measure);

  // While the host holds the positions no step can run, so a call that waited would never return.
  starpu_data_acquire(positions.handle, STARPU_RW);
  for (int n = 0; n <= steps; ++n) {
    if (n > 0) {
      starpu_task_insert(&kicker, STARPU_RW, velocities.handle, STARPU_R, field.handle, 0);
      starpu_task_insert(&drifter, STARPU_RW, positions.handle, STARPU_R, velocities.handle, 0);
    }
    plan.submit(positions.handle, charges.handle, field.handle);
    if (n > 0) starpu_task_insert(&kicker, STARPU_RW, velocities.handle, STARPU_R, field.handle, 0);
    starpu_task_insert(&meter, STARPU_R, velocities.handle, STARPU_R, field.handle, 0);
  }
  const int early_drifts = drifts;
  starpu_data_release(positions.handle);

  starpu_task_wait_for_all();
  plan.wait();  // throws if a step has failed
  if (trace != nullptr) plan.take_trace().save(trace);

  // A uniform ball has the energy -3/5. By the cycloid of free fall, its radius is 0.634 at the time 0.8.
  const auto [kinetic, potential] = energies.back();
  const double change = std::abs((kinetic + potential) / energies.front().potential - 1);
  const double radius = -0.6 / potential;
  std::printf(
      "%d steps had begun when all %d were submitted; the radius fell to %.3f, and the energy changed by "
      "%.1e\n",
      early_drifts, steps, radius, change);
  return early_drifts == 0 && change < 2e-3 && std::abs(radius - 0.634) < 0.01;
}

}  // namespace

int main(int arguments, char** words) {
  if (starpu_init(nullptr) != 0) return 1;
  bool right = false;
  try {
    right = simulate(arguments > 1 ? words[1] : nullptr);
  } catch (const starfmm::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
  starpu_shutdown();
  return right ? 0 : 1;
}
