// The device variants of SurfaceExpansion's operators. They take the steps of surface_expansion.cpp, each for
// a whole block at once.
#include <map>

#include "core/device/pair_sums.hpp"
#include "core/expansions/surface/surface_expansion.hpp"

namespace starfmm::core {

using namespace device;

class SurfaceExpansion::OnDevice {
 public:
  OnDevice(const SurfaceExpansion& expansion, Recorder& recorder)
      : host_(expansion), recorder_(recorder), sets_(expansion.sets_) {}

  bool s2m(int level) {
    const Index size = host_.box_size(level);
    const std::optional<Checks> checks = add_checks(level, Pass::upward);
    if (!checks) return false;
    const Index count = std::ssize(checks->boxes);
    const Index rows = recorder_.zeros(count * size);
    fold("fold", level, 0, checks->values, {scratch_array, rows}, in_a_row(count, size));
    solve(level, 1, {scratch_array, rows}, count);
    add_to_output(rows, checks->boxes, size);
    return true;
  }

  bool s2l(int level) {
    std::optional<Checks> checks = add_checks(level, Pass::downward);
    if (!checks) return false;
    for (Index& box : checks->boxes) box *= host_.box_size(level);
    fold("fold", level, 0, checks->values, {output_array, 0}, checks->boxes);
    return true;
  }

  void m2m(int level) {
    const Index size = host_.box_size(level);
    const Index child_size = host_.box_size(level + 1);
    std::vector<Index> parents;
    std::vector<BoxRef> boxes;
    std::vector<Index> children;
    for (const Kinship& job : jobs<Kinship>()) {
      parents.push_back(job.parent.index);
      for (int octant = 0; octant < 8; ++octant) {
        children.push_back(job.children.is_active(octant) ? std::ssize(boxes) * child_size : -1);
        if (children.back() >= 0)
          boxes.push_back({job.children.first.slot, static_cast<int>(job.children.index_of(octant))});
      }
    }
    const Index first = gather(boxes, child_size);
    for (Index& child : children) child += child >= 0 ? first : 0;
    const Index count = std::ssize(parents);
    const Index families = recorder_.take(count * 8 * child_size);
    const Index rows = recorder_.take(count * size);
    mix("mix_families", families, children, child_size, scratch_array);
    multiply({scratch_array, families}, {Recorder::table(0)}, {scratch_array, rows}, count, 8 * child_size,
             size);
    add_to_output(rows, parents, size);
  }

  void periodic_m2l() {
    const Index size = host_.box_size(0);
    multiply({recorder_.input(0)}, {Recorder::table(0)}, {output_array}, 1, size, size, true);
  }

  void l2l(int level) {
    const Index size = host_.box_size(level);
    std::vector<BoxRef> parents;
    std::vector<Index> children;
    for (const Kinship& job : jobs<Kinship>()) {
      parents.push_back(job.parent);
      for (int octant = 0; octant < 8; ++octant)
        children.push_back(job.children.is_active(octant) ? job.children.index_of(octant) * size : -1);
    }
    if (const Index count = std::ssize(parents); count > 0) {
      const Index parent_size = host_.box_size(level - 1);
      const Index rows = gather(parents, parent_size);
      const Index families = recorder_.take(count * 8 * size);
      multiply({scratch_array, rows}, {Recorder::table(1)}, {scratch_array, families}, count, parent_size,
               8 * size);
      mix("unmix_families", families, children, size, output_array);
    }
    solve(level, 0, {output_array}, recorder_.shapes.output / size);
  }

  /// L2T or M2T.
  bool add_values(Pass pass) {
    std::map<int, std::vector<BoxPoints>> by_surface;
    for (const BoxPoints& job : jobs<BoxPoints>())
      by_surface[host_.surface_of_level_[job.level]].push_back(job);
    const StagedPoints points = stage_points(0);
    std::vector<Pairing> pairings;
    for (const auto& [table, list] : by_surface) {
      std::map<std::pair<int, int>, Index> numbers;
      std::vector<BoxRef> boxes;
      for (const BoxPoints& job : list) {
        if (numbers.try_emplace({job.box.slot, job.box.index}, std::ssize(boxes)).second)
          boxes.push_back(job.box);
      }
      const int level = list[0].level;
      const Index size = host_.box_size(level);
      Side sources = stage_surface(level, table, pass == Pass::downward);
      const Index densities = recorder_.take(std::ssize(boxes) * on_points(level));
      fold("unfold", level, table, densities, {scratch_array, gather(boxes, size)},
           in_a_row(std::ssize(boxes), size));
      for (const BoxPoints& job : list) {
        sources.densities = densities + numbers[{job.box.slot, job.box.index}] * on_points(level);
        pairings.push_back(pairing(job, points.of(job.points), job.points.first, sources));
      }
    }
    const Interaction& kernel = *host_.kernel_.to_target;
    const int vectors = host_.settings_.vectors;
    return PairSums{.interaction = kernel,
                    .sets = vectors,
                    .value_stride = recorder_.shapes.output / (Index{vectors} * kernel.values()),
                    .from_surface = true}
        .record(recorder_, pairings);
  }

 private:
  /// Check values on a surface's points, for the boxes with these indices in the output.
  struct Checks {
    Index values = 0;
    std::vector<Index> boxes;
  };

  template <class Record>
  [[nodiscard]] std::span<const Record> jobs() const {
    return WorkReader(recorder_.work).next<Record>();
  }
  [[nodiscard]] Bytes packed(int level) const { return host_.surfaces_[host_.surface_of_level_[level]]; }
  /// The numbers that a box has on its surface's points.
  [[nodiscard]] Index on_points(int level) const {
    const Surface surface(packed(level));
    return sets_ * surface.components() * surface.points();
  }
  /// In bytes.
  [[nodiscard]] Index place_in_table(int level, const void* part) const {
    return static_cast<const std::byte*>(part) - packed(level).data();
  }

  static std::vector<Index> in_a_row(Index count, Index size) {
    std::vector<Index> places(count);
    for (Index n = 0; n < count; ++n) places[n] = n * size;
    return places;
  }

  Index gather(const std::vector<BoxRef>& boxes, Index size) {
    const Index first = recorder_.take(std::ssize(boxes) * size);
    recorder_.gather(boxes, size, {0, size}, first);
    return first;
  }

  StagedPoints stage_points(int density_rows) {
    std::vector<Run> runs;
    for (const BoxPoints& job : jobs<BoxPoints>()) runs.push_back(job.points);
    return {recorder_, std::move(runs), density_rows};
  }

  Side stage_surface(int level, int table, bool outer) {
    const Surface surface(packed(level));
    const Side side{recorder_.take(3 * surface.points()), 0, surface.points(), surface.points()};
    const Place from{Recorder::table(table),
                     place_in_table(level, outer ? surface.outer() : surface.inner()) / 8};
    recorder_.move({{from, side.coordinates, 3 * side.count}}, scratch_array);
    return side;
  }

  [[nodiscard]] Pairing pairing(const BoxPoints& job, const Side& targets, Index values,
                                const Side& sources) const {
    return {targets, values, sources, job.frame, job.frame, {}, host_.is_single(job)};
  }

  std::optional<Checks> add_checks(int level, Pass pass) {
    const Interaction& kernel = *host_.kernel_.to_check;
    std::map<int, Index> numbers;
    Checks checks;
    for (const BoxPoints& job : jobs<BoxPoints>()) {
      if (numbers.try_emplace(job.box.index, std::ssize(checks.boxes)).second)
        checks.boxes.push_back(job.box.index);
    }
    checks.values = recorder_.zeros(std::ssize(checks.boxes) * on_points(level));
    const StagedPoints points = stage_points(host_.sets_ * kernel.densities());
    const Side targets = stage_surface(level, 0, pass == Pass::upward);
    std::vector<Pairing> pairings;
    for (const BoxPoints& job : jobs<BoxPoints>()) {
      pairings.push_back(pairing(job, targets, checks.values + numbers[job.box.index] * on_points(level),
                                 points.of(job.points)));
    }
    const PairSums sums{kernel, host_.sets_, scratch_array, targets.count, false, true};
    return sums.record(recorder_, pairings) ? std::optional(checks) : std::nullopt;
  }

  void fold(const char* kernel, int level, int table, Index values, Place folded,
            const std::vector<Index>& boxes) {
    const Surface surface(packed(level));
    const Index items = std::ssize(boxes) * sets_ * surface.components() * surface.orbits();
    recorder_.launch(array_module(), kernel,
                     {Recorder::groups_for(items), folded.array, Recorder::table(table)},
                     FoldArguments{values, folded.offset, recorder_.list(boxes), std::ssize(boxes), sets_,
                                   surface.components(), surface.orbits(), surface.points(),
                                   place_in_table(level, surface.orbit_points().data()),
                                   place_in_table(level, surface.parities().data())});
  }

  void mix(const char* kernel, Index families, const std::vector<Index>& children, Index child_size,
           int out) {
    const Index count = std::ssize(children) / 8;
    recorder_.launch(array_module(), kernel, {Recorder::groups_for(count * child_size), out},
                     MixArguments{families, recorder_.list(children), count, sets_, child_size / sets_});
  }

  /// The sizes are those of a box, with all its sets.
  void multiply(Place from, Place matrix, Place to, Index boxes, Index from_size, Index to_size,
                bool adds = false) {
    const Index blocks = host_.tables_.structure().blocks();
    recorder_.multiply({from, matrix, to, boxes * sets_, from_size / sets_ / blocks, to_size / sets_ / blocks,
                        blocks, adds});
  }

  /// See Solver.
  void solve(int level, int table, Place rows, Index boxes) {
    const Index size = host_.box_size(level);
    const Index second = size / sets_ * size / sets_ / host_.tables_.structure().blocks();
    const Place spare{scratch_array, recorder_.take(boxes * size)};
    multiply(rows, {Recorder::table(table)}, spare, boxes, size, size);
    multiply(spare, {Recorder::table(table), second}, rows, boxes, size, size);
  }

  void add_to_output(Index rows, const std::vector<Index>& boxes, Index size) {
    std::vector<Move> moves;
    for (Index n = 0; n < std::ssize(boxes); ++n)
      moves.push_back({{scratch_array, rows + n * size}, boxes[n] * size, size});
    recorder_.move(moves, output_array, true);
  }

  const SurfaceExpansion& host_;
  Recorder& recorder_;
  Index sets_;
};

bool SurfaceExpansion::record_s2m(int level, Recorder& recorder) const {
  return OnDevice(*this, recorder).s2m(level);
}

bool SurfaceExpansion::record_m2m(int level, Recorder& recorder) const {
  OnDevice(*this, recorder).m2m(level);
  return true;
}

bool SurfaceExpansion::record_m2l(int level, Recorder& recorder) const {
  level == 0 ? OnDevice(*this, recorder).periodic_m2l() : fourier(level).record(recorder);
  return true;
}

bool SurfaceExpansion::record_s2l(int level, Recorder& recorder) const {
  return OnDevice(*this, recorder).s2l(level);
}

bool SurfaceExpansion::record_l2l(int level, Recorder& recorder) const {
  OnDevice(*this, recorder).l2l(level);
  return true;
}

bool SurfaceExpansion::record_l2t(Recorder& recorder) const {
  return OnDevice(*this, recorder).add_values(Pass::downward);
}

bool SurfaceExpansion::record_m2t(Recorder& recorder) const {
  return OnDevice(*this, recorder).add_values(Pass::upward);
}

}  // namespace starfmm::core
