#include "tasks/design.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <numbers>

#include "core/messages.hpp"
#include "starfmm/error.hpp"
#include "tasks/screening.hpp"
#include "tasks/validation.hpp"

namespace starfmm::tasks {
namespace {

/// A deterministic plan is cut as if for this many workers, whatever there are.
constexpr int nominal_workers = 8;
/// Boxes too many wavelengths wide are summed directly, unless the problem has more pairs than this.
constexpr double most_direct_pairs = 1e9;

class Designer {
 public:
  Designer(const detail::KernelModel& kernel, const Options& options, const tree::PointSets& points,
           double least_width, const core::Workers& workers, Experience& experience)
      : kernel_(kernel),
        options_(options),
        workers_(workers),
        experience_(experience),
        design_{Domain(points, options, !kernel.scale_free, least_width, workers)},
        domain_(design_.domain),
        chosen_(design_.chosen),
        tree_(design_.partition.tree),
        lists_(design_.partition.lists) {
    validate_width(kernel, options, 2 * domain_.root.half_width);
    chosen_ = choose_parameters(kernel, options, domain_.points);
    if (experience.charged)
      chosen_.need.may_be_single &=
          options.precision == Precision::single || cancellation(0) * 2e-5 <= options.tolerance;
    if (kernel.scale_free && !chosen_.direct) {
      // The order does not depend on the level, and the tree is best shaped with it.
      const auto common = search(0, 0, 0);
      if (!common) refuse(0);
      set_far_field(chosen_, kernel, options, *common);
    }
    design_.partition = {.tree = tree::build_octree(domain_.points, domain_.root, chosen_.split, workers),
                         .period = domain_.period,
                         .copied_sources = domain_.copied_sources};
    screening_ = Screening(kernel, options, domain_, tree_, workers);
  }

  /// Nothing if the root of a periodic tree can have no expansions. It must then be wider than `reach`.
  std::optional<Design> finish() {
    tree::Horizon horizon{domain_.periodic_axes, 0, screening_.reach};
    while (horizon.first_level <= tree_.depth() && 2 * half_width(horizon.first_level) > screening_.reach)
      ++horizon.first_level;
    bool far_pairs_direct = false;
    while (const std::optional<int> failed = try_horizon(horizon)) {
      if (!may_sum_directly()) refuse(*failed);
      if (*failed == 0) return std::nullopt;
      horizon.first_level = *failed + 1;
      far_pairs_direct = true;
    }
    if (domain_.periodic_axes > 0 && horizon.first_level > 0 && domain_.period < screening_.reach)
      return std::nullopt;

    set_near_field(chosen_, kernel_, options_, far_pairs_direct ? HUGE_VAL : near_exponent());
    design_.partition.blocks = tree::cut_blocks(
        tree_, lists_, chosen_.split.costs,
        {options_.task_milliseconds * 1e6, options_.deterministic ? nominal_workers : workers_.count()});
    if (std::ranges::any_of(design_.levels, [](const auto& level) { return level.shape.order != 0; })) {
      design_.expansion = std::make_unique<core::SurfaceExpansion>(
          tables(),
          core::SurfaceSettings{design_.levels, chosen_.near.isa, options_.vectors, domain_.periodic_axes});
    }
    return std::move(design_);
  }

  [[nodiscard]] double reach() const { return screening_.reach; }

 private:
  [[nodiscard]] double half_width(int level) const { return std::ldexp(domain_.root.half_width, -level); }

  core::SurfaceTables& tables() {
    if (!tables_) {
      std::vector<double> half_widths;
      for (int level = domain_.periodic_axes > 0 ? 0 : 2; level <= tree_.depth(); ++level)
        half_widths.push_back(half_width(level));
      tables_.emplace(kernel_, half_widths, workers_, options_.disk_cache);
    }
    return *tables_;
  }

  std::optional<core::SurfaceLevel> search(int level, double extra_digits, int lowest_order) {
    const auto start = std::chrono::steady_clock::now();
    core::Requirement need = chosen_.need;
    need.digits += extra_digits;
    need.may_be_single &= need.digits < 5.5 || !need.may_be_double || need.given_order != 0;
    need.lowest_order = std::max(need.lowest_order, lowest_order);
    core::OrderSearch search(tables(), chosen_.near.isa, experience_.probes);
    const auto found = search.find(half_width(level), need);
    best_digits_ = search.best_digits();
    design_.search_seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    return found;
  }

  /// Builds the lists and finds surfaces for the levels that they use. Returns the finest that has none.
  std::optional<int> try_horizon(const tree::Horizon& horizon) {
    lists_ = chosen_.direct
                 ? tree::direct_lists(tree_, chosen_.mutual, horizon)
                 : tree::build_lists(tree_, chosen_.split.costs, chosen_.upward, chosen_.downward, horizon);
    design_.levels.assign(tree_.depth() + 1, {});
    for (int level = tree_.depth(), order = 0; level >= 0; --level) {
      bool used = false;
      for (tree::BoxId box = tree_.levels[level].begin; !used && box < tree_.levels[level].end; ++box)
        used = lists_.has_multipole[box] || lists_.has_local[box];
      if (!used) continue;
      const double for_decay = screening_.extra_digits(tree_, level);
      const double for_images = periodic_digits(level);
      auto found = search(level, for_decay + for_images, order);
      if (!found && for_images > 0) found = search(level, for_decay, order);
      if (!found) return level;
      design_.levels[level] = *found;
      order = found->shape.order;
    }
    return std::nullopt;
  }

  /// How many times the result the field of a level's boxes is, in a charged cell.
  [[nodiscard]] double cancellation(int level) const {
    return experience_.charged ? std::ldexp(std::sqrt(domain_.points.source_count()), -2 * level) : 0;
  }

  /// A periodic result lacks the longest waves, which outweigh the errors of the largest boxes in free space.
  /// There are few such boxes, so more digits cost little.
  [[nodiscard]] double periodic_digits(int level) const {
    if (domain_.periodic_axes == 0) return 0;
    const double wanted = std::max(0.9 - 0.3 * level, std::log10(0.3 * cancellation(level)));
    const double most = kernel_.tabulated ? 12.3 : -std::log10(std::max(kernel_.finest_tolerance, 1e-12));
    return std::max(0.0, std::min(wanted, most + (kernel_.tabulated && !options_.gradient ? 1 : 0) -
                                              chosen_.need.digits));
  }

  [[nodiscard]] bool may_sum_directly() const {
    const double pairs = static_cast<double>(domain_.points.source_count()) *
                         static_cast<double>(domain_.points.target_count());
    return std::isfinite(screening_.reach) ||
           (kernel_.wavenumber != 0.0 && domain_.periodic_axes == 0 && pairs <= most_direct_pairs);
  }

  /// How large k r gets for the near pairs that matter, or how much they cancel. It multiplies their rounding
  /// errors.
  [[nodiscard]] double near_exponent() const {
    int coarsest = tree_.depth();
    for (const tree::BoxId leaf : tree_.leaves) coarsest = std::min<int>(coarsest, tree_.boxes[leaf].level);
    const double distance = 3 * half_width(chosen_.direct ? 0 : coarsest);
    const double growth = std::max(0.0, -kernel_.wavenumber.imag()) * distance;
    // Single precision has too short a range for large real exponents.
    if (growth + screening_.least_exponent > 5) return HUGE_VAL;
    return std::abs(kernel_.wavenumber.real()) * distance + growth + screening_.least_exponent +
           cancellation(coarsest);
  }

  [[noreturn]] void refuse(int level) const {
    const std::string goal = " to a tolerance of " + core::text_of(options_.tolerance) +
                             (options_.precision == Precision::single ? " in single precision" : "");
    if (const double k = std::abs(kernel_.wavenumber); k * half_width(level) > 1) {
      throw InputError("the domain is " +
                       core::text_of(std::round(k * domain_.root.half_width / std::numbers::pi)) +
                       " wavelengths wide, too many to resolve" + goal + ": the limit is about " +
                       core::text_of(std::floor(4 * core::widest_wave(chosen_.need) / std::numbers::pi)) +
                       "; the direct method has none");
    }
    throw InputError(
        "equivalent surfaces cannot represent the " + kernel_.name + " kernel" + goal + ": they reach " +
        core::text_of(std::floor(10 * std::max(0.0, best_digits_)) / 10) + " digits" +
        (kernel_.scale_free ? "" : " on boxes " + core::text_of(2 * half_width(level)) + " wide") +
        "; the direct method takes any kernel");
  }

  const detail::KernelModel& kernel_;
  const Options& options_;
  const core::Workers& workers_;
  Experience& experience_;
  Design design_;
  const Domain& domain_;
  Parameters& chosen_;
  const tree::Tree& tree_;
  tree::Lists& lists_;
  Screening screening_;
  std::optional<core::SurfaceTables> tables_;
  double best_digits_ = 0;
};

}  // namespace

Design make_design(const detail::KernelModel& kernel, const Options& options, const tree::PointSets& points,
                   const core::Workers& workers, Experience& experience) {
  for (double least_width = 0;;) {
    Designer designer(kernel, options, points, least_width, workers, experience);
    if (std::optional<Design> design = designer.finish()) return std::move(*design);
    least_width = 1.01 * std::max(least_width, designer.reach());
  }
}

}  // namespace starfmm::tasks
