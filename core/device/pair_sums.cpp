#include "core/device/pair_sums.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/softening.hpp"
#include "core/workload.hpp"

namespace starfmm::core::device {
namespace {

auto order_of(const Run& run) { return std::tuple(run.coordinates, run.densities, run.first); }

Segment segment_of(const Pairing& pairing, const PairSums& sums, const PairModules& modules) {
  const double length = pairing.target_frame.half_width;
  // As in Arithmetic::close_distance_in.
  const double close = std::min(sums.close_distance + 1.001 * sums.min_distance / length, 1e18);
  Segment segment{.scales = {length, 1 / length, std::min(modules.rates()[0] * length, 1e12),
                             std::min(modules.rates()[1] * length, 1e12)},
                  .close_squared = close * close,
                  .coordinates = pairing.sources.coordinates,
                  .densities = pairing.sources.densities,
                  .attributes = pairing.sources.attributes,
                  .stride = pairing.sources.stride,
                  .count = pairing.sources.count};
  std::ranges::copy(pairing.target_frame.centre, segment.centre);
  std::ranges::copy(pairing.target_frame.centre_low, segment.centre_low);
  std::ranges::copy(pairing.source_frame.centre, segment.source_centre);
  std::ranges::copy(pairing.source_frame.centre_low, segment.source_centre_low);
  std::ranges::copy(pairing.shift, segment.shift);
  return segment;
}

/// The targets, cut wherever a pairing begins or ends, and then into groups.
struct Jobs {
  explicit Jobs(const std::vector<Pairing>& pairings) {
    std::vector<Index> cuts;
    for (const Pairing& pairing : pairings)
      cuts.insert(cuts.end(), {pairing.values, pairing.values + pairing.targets.count});
    std::ranges::sort(cuts);
    cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
    std::vector<std::vector<int>> acting(cuts.size());
    for (int n = 0; n < std::ssize(pairings); ++n) {
      const Index end = pairings[n].values + pairings[n].targets.count;
      for (auto cut = std::ranges::lower_bound(cuts, pairings[n].values); *cut < end; ++cut)
        acting[cut - cuts.begin()].push_back(n);
    }
    for (std::size_t part = 0; part < cuts.size(); ++part) {
      if (acting[part].empty()) continue;
      const Pairing& any = pairings[acting[part][0]];
      for (Index first = cuts[part]; first < cuts[part + 1]; first += group_size) {
        jobs.push_back({any.targets.coordinates + first - any.values,
                        any.targets.attributes + first - any.values, any.targets.stride, first,
                        static_cast<int>(std::min<Index>(group_size, cuts[part + 1] - first)),
                        static_cast<int>(links.size()), static_cast<int>(acting[part].size())});
      }
      links.insert(links.end(), acting[part].begin(), acting[part].end());
    }
  }

  std::vector<PairJob> jobs;
  std::vector<int> links;
};

std::vector<Dimension> dimensions_of(const detail::Scaling& scaling) {
  std::vector<Dimension> dimensions;
  for (const detail::Units* units : {&scaling.densities, &scaling.values}) {
    for (const detail::Unit& unit : *units) dimensions.push_back({unit.degree, unit.factor});
  }
  return dimensions;
}

/// For one density vector.
Effort effort_of(const PairArithmetic& arithmetic, const detail::Interaction& kernel, const Jobs& jobs,
                 const std::vector<Segment>& segments) {
  constexpr int warp = 32;
  constexpr double threads = group_size;
  // Each thread scales its own point for each segment, and a source for each tile, in double precision.
  constexpr double for_a_segment = 12;
  const double for_a_tile = 9 + kernel.densities() + 2 * kernel.values();
  const double for_a_pair = flops_of_pair(kernel, arithmetic);
  Effort effort;
  for (const PairJob& job : jobs.jobs) {
    for (const int link : std::span(jobs.links).subspan(job.first_link, job.link_count)) {
      const auto sources = static_cast<double>(segments[link].count);
      (arithmetic.single ? effort.single_flops : effort.double_flops) +=
          for_a_pair * round_up(job.count, warp) * sources;
      effort.double_flops += threads * (for_a_segment + for_a_tile * std::ceil(sources / threads));
      effort.bytes += sizeof(Segment);  // the sources, which many groups read, stay in the cache
    }
    effort.bytes += 8.0 * job.count * (3 + kernel.densities() + 2 * kernel.values());
  }
  return effort;
}

/// Returns whether there are any.
bool list_scaled_pairs(Recorder& recorder, const std::vector<Pairing>& pairings, PairArguments& arguments) {
  std::vector<ScaledSource> all;
  std::vector<Range> ranges;
  for (const Pairing& pairing : pairings) {
    ranges.push_back({std::ssize(all), std::ssize(pairing.scaled_pairs)});
    for (const auto& [target, source, scale] : pairing.scaled_pairs)
      all.push_back({pairing.values + target, source, scale});
    std::ranges::sort(std::span(all).subspan(ranges.back().first), {},
                      [](const ScaledSource& each) { return std::pair(each.target, each.source); });
  }
  if (all.empty()) return false;
  arguments.scaled_sources = recorder.list(all);
  arguments.scaled_ranges = recorder.list(ranges);
  return true;
}

void record_in(bool single, const PairSums& sums, Recorder& recorder, const std::vector<Pairing>& pairings) {
  const detail::Interaction& kernel = sums.interaction;
  const PairModules& modules = recorder.formulas.of(kernel);
  const Jobs jobs(pairings);
  std::vector<Segment> segments(pairings.size());
  std::ranges::transform(pairings, segments.begin(),
                         [&](const Pairing& each) { return segment_of(each, sums, modules); });
  const Index scaled = std::ssize(segments) * sums.sets;
  PairArguments arguments{.segments = recorder.list(segments),
                          .jobs = recorder.list(jobs.jobs),
                          .job_count = std::ssize(jobs.jobs),
                          .links = recorder.list(jobs.links),
                          .dimensions = recorder.list(dimensions_of(kernel.scaling())),
                          .scales = recorder.take(scaled * (kernel.densities() + kernel.values())),
                          .sets = sums.sets,
                          .densities = kernel.densities(),
                          .values = kernel.values(),
                          .from_surface = sums.from_surface,
                          .to_surface = sums.to_surface,
                          .value_stride = sums.value_stride,
                          .keeps_coincident = sums.keeps_coincident,
                          .factor = kernel.scaling().factor,
                          .min_distance = sums.min_distance,
                          .rates = {modules.rates()[0], modules.rates()[1]},
                          .core = kernel.traits().core};
  if (!modules.table().empty()) arguments.table = recorder.keep(modules.table());
  const bool has_scales = list_scaled_pairs(recorder, pairings, arguments);
  recorder.launch(array_module(), "scale_segments",
                  {.groups = scaled, .effort = {.bytes = 1.0 * sizeof(Segment) * scaled}}, arguments);
  const Effort each = effort_of({single, single && sums.mixed}, kernel, jobs, segments);
  for (const int batch : {modules.batch(), 1}) {
    const Index batches = (sums.sets - arguments.first_set) / batch;
    if (batches == 0) continue;
    const auto sets = static_cast<double>(batches * batch);
    recorder.launch(modules.of({single, single && sums.mixed}, batch, has_scales), "sum_pairs",
                    {.groups = arguments.job_count * batches,
                     .out = sums.destination,
                     .effort = {sets * each.single_flops, sets * each.double_flops, sets * each.bytes}},
                    arguments);
    arguments.first_set += batches * batch;
  }
}

}  // namespace

double flops_of_pair(const detail::Interaction& interaction, const PairArithmetic& arithmetic) {
  constexpr double root_in_double = 10;  // beyond the estimate, which is enough in single precision
  return flops_per_pair(interaction) + (!arithmetic.single ? root_in_double : arithmetic.mixed ? 6 : 0);
}

StagedPoints::StagedPoints(Recorder& recorder, std::vector<Run> runs, int density_rows) {
  std::ranges::sort(runs, {}, order_of);
  for (const Run& run : runs) {
    Run* last = runs_.empty() ? nullptr : &runs_.back();
    if (last != nullptr && last->coordinates == run.coordinates && last->densities == run.densities &&
        run.first <= last->first + last->count) {
      last->count = std::max(last->count, run.first + run.count - last->first);
    } else {
      runs_.push_back(run);
    }
  }
  std::vector<Move> moves;
  for (const Run& run : runs_) {
    const Index stride = recorder.shapes.inputs[run.coordinates] / 3;
    const auto copy_rows = [&](int slot, Index rows) {
      const Index first = recorder.take(rows * run.count);
      for (Index row = 0; row < rows; ++row)
        moves.push_back(
            {{recorder.input(slot), row * stride + run.first}, first + row * run.count, run.count});
      return first;
    };
    sides_.push_back({copy_rows(run.coordinates, 3),
                      copy_rows(run.densities, run.densities < 0 ? 0 : density_rows), run.count, run.count,
                      copy_rows(run.attributes, run.attributes < 0 ? 0 : softening::attributes)});
  }
  recorder.move(moves, scratch_array);
}

Side StagedPoints::of(const Run& run) const {
  const Index n = std::ranges::upper_bound(runs_, order_of(run), {}, order_of) - runs_.begin() - 1;
  const Index skip = run.first - runs_[n].first;
  return {sides_[n].coordinates + skip, sides_[n].densities + skip, sides_[n].stride, run.count,
          sides_[n].attributes + skip};
}

bool PairSums::record(Recorder& recorder, const std::vector<Pairing>& pairings) const {
  if (recorder.formulas.of(interaction).empty()) return false;
  for (const bool single : {true, false}) {
    std::vector<Pairing> alike;
    std::ranges::copy_if(pairings, std::back_inserter(alike), [&](const Pairing& pairing) {
      return pairing.single == single && pairing.targets.count > 0 && pairing.sources.count > 0;
    });
    if (!alike.empty()) record_in(single, *this, recorder, alike);
  }
  return true;
}

}  // namespace starfmm::core::device
