// M2L in Fourier space against plain sums between the surfaces' points.
#include "core/expansions/fourier/m2l.hpp"

#include <gtest/gtest.h>

#include "core/expansions/surface/surface_tables.hpp"
#include "core/support/instruction_set.hpp"
#include "tests/support/plain_surface.hpp"

namespace starfmm::test {
namespace {

using namespace core;

/// One family of targets with three of sources around it. Some children are absent, and some inactive.
class Neighbourhood {
 public:
  Neighbourhood(int order, std::uint16_t target_octants)
      : tables_(Kernel(Laplace{}).definition().model({}), {}, serial_),
        level_{{order, 1.05, 3, 0}},
        surface_(tables_.surface(level_.shape)),
        targets_{{{{-1, 1}, target_octants, target_octants}, 0, 3}},
        multipoles_(densities(16 * surface_.size(), order)) {}

  Numbers tuned(Isa isa, bool single) {
    const FourierM2l m2l{isa, single, level_.shape.order, 1, &tables_.structure()};
    const auto work = pack_work(targets_, links_, sources_);
    Numbers output(9 * surface_.size());
    std::vector<std::byte> scratch(m2l.scratch_bytes(work));
    const std::array used{tables_.spectra(level_, m2l), tables_.transform(m2l)};
    const std::array<std::span<const double>, 1> inputs{multipoles_};
    m2l.apply({output, work, used, inputs, scratch});
    return output;
  }

  [[nodiscard]] Numbers plain() const {
    Numbers output(9 * surface_.size());
    for (int octant = 0; octant < 8; ++octant) {
      if (!targets_[0].family.is_active(octant)) continue;
      const Vec3 centre = centre_of(octant, Direction::none);
      Problem far{.targets = surface_points(surface_, surface_.inner(), centre, 1)};
      for (const FarLink& link : links_) add_sources(link, centre, far);
      std::ranges::copy(folded(surface_, plain_potentials(far.sources, far.densities, far.targets)),
                        output.begin() + targets_[0].family.index_of(octant) * surface_.size());
    }
    return output;
  }

 private:
  static Vec3 centre_of(int octant, int direction) {
    const auto at = [&](int axis) {
      return 4.0 * Direction::step(direction, axis) + 2 * (octant >> axis & 1);
    };
    return {at(0), at(1), at(2)};
  }

  void add_sources(const FarLink& link, const Vec3& target, Problem& far) const {
    for (int octant = 0; octant < 8; ++octant) {
      const Vec3 centre = centre_of(octant, link.direction);
      const double distance = std::max({std::abs(centre[0] - target[0]), std::abs(centre[1] - target[1]),
                                        std::abs(centre[2] - target[2])});
      if (!sources_[link.source].is_active(octant) || distance < 3) continue;
      far.sources = joined(far.sources, surface_points(surface_, surface_.inner(), centre, 1));
      far.densities =
          joined(far.densities,
                 unfolded(surface_, &multipoles_[sources_[link.source].index_of(octant) * surface_.size()]));
    }
  }

  Workers serial_;
  SurfaceTables tables_;
  SurfaceLevel level_;
  Surface surface_;
  std::vector<FarTarget> targets_;
  std::vector<FarLink> links_{
      {0, Direction::of(1, 0, 0)}, {2, Direction::of(-1, 1, -1)}, {1, Direction::of(0, -1, 1)}};
  std::vector<Family> sources_{
      {{0, 0}, 0xff, 0xff}, {{0, 8}, 0b10110010, 0b10010010}, {{0, 13}, 0b01000001, 0b01000001}};
  Numbers multipoles_;
};

TEST(FourierM2l, MatchesPlainSumsBetweenSurfaces) {
  for (int order = 2; order <= 9; ++order) {
    // Each order also takes another number of siblings, which has its own loop.
    Neighbourhood boxes(order, static_cast<std::uint16_t>(0xff >> (order - 2) << (order / 4)));
    const Numbers expected = boxes.plain();
    for (const Isa isa : available_isas()) {
      SCOPED_TRACE(testing::Message() << "order " << order << ", " << name_of(isa));
      EXPECT_LE(relative_difference(boxes.tuned(isa, false), expected), 1e-14);
      EXPECT_LE(relative_difference(boxes.tuned(isa, true), expected), 2e-6);
    }
  }
}

}  // namespace
}  // namespace starfmm::test
