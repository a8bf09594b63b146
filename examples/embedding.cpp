// A host with StarPU tasks of its own. It submits ten time steps of two plans before any of them can run.
#include <starpu.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <starfmm/starfmm.hpp>

#include "charged_sphere.hpp"
#include "host_codelets.hpp"

namespace {

constexpr int count = 20000;
constexpr int steps = 10;
constexpr double lambda = 1.5;

std::atomic<int> steps_produced = 0;
std::atomic<int> steps_right = 0;

/// The sphere's charge is the number of the step.
void produce(void** buffers, void* argument) {
  double step = 0;
  starpu_codelet_unpack_args(argument, &step);
  std::ranges::fill(numbers_in(buffers[0]), step / count);
  ++steps_produced;
}

void consume(void** buffers, void* argument) {
  double step = 0;
  starpu_codelet_unpack_args(argument, &step);
  if (ChargedSphere::error_of(numbers_in(buffers[0]), step) < 1e-5 &&
      ChargedSphere::error_of(numbers_in(buffers[1]), step, lambda) < 1e-5)
    ++steps_right;
}

/// StarPU allocates the memory when a task first writes it.
starpu_data_handle_t new_vector() {
  starpu_data_handle_t handle = nullptr;
  starpu_vector_data_register(&handle, -1, 0, count, sizeof(double));
  return handle;
}

bool simulate() {
  const ChargedSphere sphere(count);
  const starfmm::Runtime runtime;  // joins the host's StarPU
  starfmm::Plan bare(runtime, starfmm::Laplace{}, sphere.sources, sphere.targets, {.tolerance = 1e-6});
  starfmm::Plan screened(runtime, starfmm::Yukawa{lambda}, sphere.sources, sphere.targets,
                         {.tolerance = 1e-6, .base_priority = -50});

  starpu_codelet producer = codelet_of("produce", produce);
  starpu_codelet consumer = codelet_of("consume", consume);
  starpu_data_handle_t charges = new_vector();
  starpu_data_handle_t bare_field = new_vector();
  starpu_data_handle_t screened_field = new_vector();

  // While the host holds the charges no producer can run, so a submit that waited would never return.
  starpu_data_acquire(charges, STARPU_W);
  for (int step = 1; step <= steps; ++step) {
    const double number = step;
    starpu_task_insert(&producer, STARPU_W, charges, STARPU_VALUE, &number, sizeof number, 0);
    bare.submit(charges, bare_field);
    screened.submit(charges, screened_field);
    starpu_task_insert(&consumer, STARPU_R, bare_field, STARPU_R, screened_field, STARPU_VALUE, &number,
                       sizeof number, 0);
  }
  const int produced_early = steps_produced;
  starpu_data_release(charges);

  starpu_task_wait_for_all();
  for (starpu_data_handle_t handle : {charges, bare_field, screened_field}) starpu_data_unregister(handle);
  bare.wait();  // throws if an evaluation has failed
  screened.wait();
  std::printf("%d producers had run when all %d steps were submitted; %d steps came out right\n",
              produced_early, steps, steps_right.load());
  return produced_early == 0 && steps_right == steps;
}

}  // namespace

int main() {
  if (starpu_init(nullptr) != 0) return 1;
  bool right = false;
  try {
    right = simulate();
  } catch (const starfmm::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
  starpu_shutdown();
  return right ? 0 : 1;
}
