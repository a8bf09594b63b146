// Each operator on one core, on the tasks of a real graph; and the pruned transform beside a full FFT.
#include <benchmark/benchmark.h>

#include "core/expansions/fourier/pruned_transform.hpp"
#include "core/expansions/surface/surface_expansion.hpp"
#include "core/support/blas_threads.hpp"
#include "core/support/fft.hpp"
#include "core/support/instruction_set.hpp"
#include "starfmm/kernels.hpp"
#include "tasks/graph/build_graph.hpp"
#include "tasks/planning/stages.hpp"
#include "tools/distributions.hpp"

namespace {

using namespace starfmm;
using core::Index;
using core::Op;

/// The graph of 120,000 points, with plain arrays in place of StarPU's.
class Bench {
 public:
  Bench(const char* distribution, int order)
      : points_(tools::generate_points(distribution, count, random_)),
        data_(plan(order)),
        operators_(data_.operators) {
    near_interactions = static_cast<double>(data_.partition.blocks.near_interactions);
    graph_ = tasks::build_graph(data_.partition, {points_}, data_.operators, serial_, coordinates_);
    tasks::attach_tables(graph_, operators_);
    scratch_ = core::Memory(graph_.scratch_bytes(false));
    for (const tasks::Buffer& buffer : graph_.buffers)
      arrays_.emplace_back(buffer.constant == nullptr ? buffer.bytes / 8 : 0);
    arrays_[tasks::Graph::densities] = arrays_[tasks::Graph::values] =
        tools::generate_densities(count, false, random_);
    for (const tasks::Task& task : graph_.tasks) run(task);
  }

  void run_all(Op op) {
    for (const tasks::Task& task : graph_.tasks) {
      if (task.op == op) run(task);
    }
  }

  double near_interactions = 0;

 private:
  static constexpr std::size_t count = 120000;

  [[nodiscard]] tasks::PlanData plan(int order) const {
    const Options options{.tolerance = 1e-2,
                          .method = Method::kifmm,
                          .order = order,
                          .leaf_size = 400,
                          .task_milliseconds = 1000};
    core::ProbeRecord probes;
    return tasks::plan_points({comm::Ranks(), serial_, kernel_, options, probes}, {points_});
  }

  void run(const tasks::Task& task) {
    std::vector<core::Bytes> tables;
    std::vector<std::span<const double>> inputs;
    for (const tasks::BufferId id : task.tables)
      tables.emplace_back(graph_.buffers[id].constant, graph_.buffers[id].bytes);
    for (const tasks::BufferId id : task.inputs) {
      const tasks::Buffer& buffer = graph_.buffers[id];
      inputs.push_back(buffer.constant == nullptr
                           ? arrays_[id]
                           : std::span(reinterpret_cast<const double*>(buffer.constant), buffer.bytes / 8));
    }
    // L2L works in place, so that its numbers would grow from one round to the next.
    if (task.op == Op::l2l) std::ranges::fill(arrays_[task.output], 1.0);
    operators_[task.op].run_on_cpu(task.level, {arrays_[task.output], task.work, tables, inputs,
                                                std::span(scratch_.as<std::byte>(), scratch_.size())});
  }

  core::SingleThreadedBlas blas_;
  core::Workers serial_;
  tools::Random random_{1};
  std::vector<double> points_;
  detail::KernelModel kernel_ = Kernel(Laplace{}).definition().model({});
  tasks::PlanData data_;
  codelets::Operators operators_;
  core::Memory coordinates_;
  core::Memory scratch_;
  tasks::Graph graph_;
  std::vector<std::vector<double>> arrays_;
};

/// Orders up to 6 run in single precision.
void time_operator(benchmark::State& state, Op op, const char* distribution) {
  Bench bench(distribution, static_cast<int>(state.range(0)));
  for ([[maybe_unused]] auto round : state) bench.run_all(op);
  if (op == Op::near)
    state.counters["interactions"] = {bench.near_interactions, benchmark::Counter::kIsIterationInvariantRate};
}

void orders(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("order")->Arg(4)->Arg(6)->Arg(10)->Arg(14)->Unit(benchmark::kMicrosecond);
}

// The cube's tree is uniform, so only the ellipsoid has W and X entries.
BENCHMARK_CAPTURE(time_operator, s2m, Op::s2m, "cube")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, m2m, Op::m2m, "cube")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, m2l, Op::m2l, "cube")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, m2l_surface, Op::m2l, "ellipsoid")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, s2l, Op::s2l, "ellipsoid")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, l2l, Op::l2l, "cube")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, l2t, Op::l2t, "cube")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, m2t, Op::m2t, "ellipsoid")->Apply(orders);
BENCHMARK_CAPTURE(time_operator, near, Op::near, "cube")->Apply(orders);

/// One box's whole spectrum in double precision, from the cache.
void pruned_transform(benchmark::State& state) {
  const int order = static_cast<int>(state.range(0));
  const core::SpectrumShape shape = core::FourierM2l{.isa = core::selected_isa(), .order = order}.shape();
  const core::Memory factors = core::transform_factors<double>(shape, core::Surface::axis_transform(order));
  const std::vector<double> folded(Index{8} * core::Surface::orbits(order), 1.0);
  core::Memory cells = core::Memory::zeros<double>(shape.side() * shape.cell());
  for ([[maybe_unused]] auto round : state) {
    detail::run_on(core::selected_isa(), [&]<class Set>(Set) {
      const core::PrunedTransform<double, Set> transform(shape, factors.as<double>());
      for (int chunk = 0; chunk < shape.chunks(); ++chunk) {
        transform.forward(folded.data(), chunk, cells.as<double>(), shape.cell());
        benchmark::ClobberMemory();
      }
    });
  }
}
BENCHMARK(pruned_transform)->Apply(orders);

/// The same by FFTW, on the even size that suits it.
void fftw_transform(benchmark::State& state) {
  const Index side = 2 * state.range(0);
  const core::CubeFft fft(static_cast<int>(side), static_cast<int>(side));
  std::vector<double> cube(side * side * side, 1.0);
  std::vector<std::complex<double>> spectrum(cube.size());
  for ([[maybe_unused]] auto round : state) fft.forward(cube.data(), spectrum.data());
}
BENCHMARK(fftw_transform)->Apply(orders);

}  // namespace
