#include "tasks/verification/verifier.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {
namespace {

constexpr int capacity = core::ReadingsShape::capacity;
constexpr int first_sample_factor = 3;
/// A sample that misses this much of the uncancelled field says little.
constexpr double most_unsampled = 4;
/// The orders' table has room for so much cancellation, which densities of random signs reach by chance.
constexpr double usual_cancellation = 5;
/// Beyond this, one evaluation's comparison with a finer plan says nothing of another's.
constexpr double strong_cancellation = 20;
/// The errors of a crystal add up in phase, and may be so many times the bound.
constexpr double coherent_errors = 10;

/// Of the uncancelled field, in a periodic cell at the highest order.
constexpr double rounding_of_sums = 1e-14;

/// The uncancelled field is rougher under screening and for dipoles, and so is less trusted.
double error_fraction(const detail::KernelModel& kernel, const PlanData& data) {
  const bool is_rough = data.domain.images.route == Images::Route::split || kernel.wavenumber.imag() > 0 ||
                        kernel.source_derivatives > 0;
  return std::pow(10.0, -data.parameters.need.digits) / (is_rough ? 2 : usual_cancellation);
}

/// The errors of a mesh add up in phase over a crystal. So do those of Stokes's surfaces, where forces are
/// alike.
bool is_bound_rough(const detail::KernelModel& kernel, const PlanData& data) {
  return data.domain.images.route != Images::Route::root || kernel.lattice == detail::Lattice::stokes;
}

bool is_unusual(const ErrorEstimate& estimate) {
  return estimate.lopsided || estimate.cancellation > usual_cancellation;
}

/// A closer look may take about half as long as an evaluation, or some hundredths of a second.
int most_rounds_for(const core::SampleSums& sums, const detail::KernelModel& kernel, double sources) {
  const double targets = std::max(32.0 * sums.usual_count(), 2e8 / (sources * kernel.direct_cost));
  return static_cast<int>(std::clamp(targets / capacity, 2.0, 64.0));
}

}  // namespace

bool Calibration::outlasts_moves() const { return verdict.estimate.cancellation <= strong_cancellation; }

bool Verifier::Terms::surely_holds(const Verdict& verdict, double sampled) const {
  const ErrorEstimate& estimate = verdict.estimate;
  if (sampled >= targets) return verdict.holds();
  if (!verdict.holds() || estimate.unsampled > most_unsampled) return false;
  return !is_unusual(estimate) ||
         estimate.relative * 50 * std::min(1.0, std::sqrt(capacity / sampled)) <= tolerance;
}

Verdict Verifier::Terms::verdict(const ErrorEstimate& estimate, double sampled) const {
  // Errors are heavy-tailed: a few targets near the corners of boxes hold much of their norm. While little
  // cancels, the orders' table bounds them too. The figures are fitted with perf/sweep.py.
  const double unbounded = std::clamp(estimate.cancellation / usual_cancellation, 1.0, 2.0);
  const double margin = sampled >= targets ? 1 : 1 + 8 * unbounded / std::sqrt(sampled);
  return {estimate, std::isnan(estimate.relative) ? HUGE_VAL : margin * estimate.relative / tolerance};
}

Verdict Verifier::Terms::by_bound(const Findings& findings, const Calibration& calibration) const {
  Verdict found{findings.bound(fraction)};
  ErrorEstimate& estimate = found.estimate;
  found.excess = std::isnan(estimate.relative) ? HUGE_VAL : estimate.relative / tolerance;
  const double growth = calibration.bound > 0 ? estimate.relative / calibration.bound : HUGE_VAL;
  if (!(growth > 0.25 && growth < 4) || (found.holds() && !doubts_bound)) return found;
  const double by_itself = found.excess;
  const double factor = calibration.verdict.estimate.relative / calibration.bound;
  estimate.relative *= factor;
  estimate.absolute *= factor;
  // Other densities may have other errors.
  found.excess = calibration.verdict.excess * growth * (std::abs(growth - 1) < 0.01 ? 1 : 1.5);
  if (calibration.verdict.excess * growth <= 1) found.excess = std::min(found.excess, by_itself);
  return found;
}

Verifier::Verifier(PlanRunner& runner, const detail::KernelModel& kernel, const Options& options,
                   const PlanData& data, const PlacedPoints& points)
    : runner_(runner),
      sums_(data.operators.sample_sums),
      terms_(std::make_shared<const Terms>(Terms{{kernel, detail::result_of(kernel, options), data},
                                                 sums_->shape(),
                                                 options.vectors,
                                                 static_cast<double>(data.domain.counts.targets),
                                                 options.tolerance,
                                                 std::pow(10.0, -data.parameters.need.digits),
                                                 !data.has_direct_sums(),
                                                 kernel.wavenumber.imag() > 0,
                                                 error_fraction(kernel, data),
                                                 is_bound_rough(kernel, data)})),
      most_rounds_(most_rounds_for(*sums_, kernel, static_cast<double>(data.domain.counts.sources))),
      sampling_(runner.ranks(), points, data.partition.regions.own) {
  if (terms_->by_reference) {
    use({});
    return;
  }
  // As if all densities were of one size.
  const core::ReadingsShape& shape = terms_->shape;
  std::vector<double> readings(shape.size());
  for (int n = 0; n < shape.density_rows * shape.regions; ++n)
    readings[shape.density_norm(0, n)] = std::sqrt(terms_->field.regions()[n % shape.regions].sources);
  use(draw(first_sample_factor * sums_->usual_count(), terms_->findings(readings), 0));
}

Sample Verifier::draw(int count, const Findings& findings, int round) const {
  return terms_->targets <= count ? sampling_.every(1, 0)
                                  : sampling_.draw(count, findings.importance(), round);
}

void Verifier::use(Sample sample) {
  sums_->set_sample(sample.points, sample.places);
  sample_ = std::make_shared<const Sample>(std::move(sample));
  trust_ = {};
}

void Verifier::follow_points() {
  if (sample_->size() == 0) return;
  const Trust trust = trust_;
  use(sampling_.moved(*sample_));
  // An unusual error may come from a few pairs, and those have changed.
  if (!trust.of_unusual) trust_ = trust;
}

std::function<Verdict(std::span<const double>)> Verifier::at_a_glance(const Calibration& calibration) const {
  return [terms = terms_, sample = sample_, calibration](std::span<const double> readings) {
    Findings findings = terms->findings(readings);
    if (terms->by_reference) return terms->by_bound(findings, calibration);
    findings.add_sample(readings, *sample);
    // Nothing can settle a doubt here, and the full margin would raise many false alarms.
    return terms->verdict(findings.estimate(), capacity);
  };
}

// All ranks have the same readings, to the bit, so a verdict that is clear needs no message.
Verdict Verifier::judge(Readings readings, const Reference& reference, const std::function<bool()>& is_crowd,
                        Calibration& calibration) {
  const comm::Ranks& ranks = runner_.ranks();
  Findings findings = terms_->findings(*readings);
  Verdict verdict;
  if (terms_->by_reference) {
    verdict = terms_->by_bound(findings, calibration);
    const ErrorEstimate by_itself = findings.bound(terms_->fraction);
    const double bound = by_itself.relative;
    const bool is_unproven = terms_->doubts_bound && calibration.bound == 0 && bound > 0;
    const bool is_doubtful = by_itself.cancellation > strong_cancellation &&
                             bound * (terms_->doubts_bound ? coherent_errors : 1) > terms_->tolerance;
    if ((verdict.holds() && !is_unproven && !is_doubtful) ||
        std::abs(bound - calibration.bound) < 0.01 * bound)
      return verdict;
    ranks.together([&] { calibration = {ranks.from(0, bound), compare(findings, reference)}; });
    return calibration.verdict;
  }
  findings.add_sample(*readings, *sample_);
  const auto sampled = static_cast<double>(sample_->size());
  verdict = terms_->verdict(findings.estimate(), sampled);
  const ErrorEstimate& estimate = verdict.estimate;
  const bool is_trusted = estimate.relative >= trust_.lowest && estimate.relative <= trust_.highest &&
                          estimate.unsampled <= most_unsampled &&
                          (trust_.of_unusual || !is_unusual(estimate));
  // The densest region of a cusp has most of the field, but its error is spread over all its bodies.
  if (!is_trusted && estimate.lopsided && !estimate.lopsided_abroad &&
      !terms_->surely_holds(verdict, sampled))
    ranks.together([&] { verdict.estimate.lopsided = !is_crowd(); });
  if (!is_trusted && !terms_->surely_holds(verdict, sampled)) {
    ranks.together([&] { verdict = look_closer(findings); });
    return verdict;
  }
  verdict.excess = std::min(verdict.excess, 1.0);
  if (std::ssize(*sample_) > sums_->usual_count()) settle(findings, *readings, verdict);
  return verdict;
}

Verdict Verifier::look_closer(Findings& findings) {
  const comm::Ranks& ranks = runner_.ranks();
  findings.forget_samples();
  Readings readings;
  const auto add = [&](Sample sample, double sampled) {
    use(std::move(sample));
    readings = runner_.check_again();
    findings.add_sample(*readings, *sample_);
    return ranks.from(0, terms_->verdict(findings.estimate(), sampled));
  };
  const auto is_clear = [&](const Verdict& verdict, double sampled) {
    const bool fails = !(verdict.estimate.relative < 3 * terms_->tolerance);
    return ranks.from(0, fails || terms_->surely_holds(verdict, sampled));
  };
  Verdict verdict = add(draw(capacity, findings, 1), capacity);
  const auto steps = static_cast<int>(std::min(std::ceil(terms_->targets / capacity), most_rounds_ + 1.0));
  if (steps > 1 && steps <= most_rounds_ && !is_clear(verdict, capacity)) {
    // All targets, and then the first sample again: a part of that serves later evaluations.
    const Sample first = *sample_;
    const Readings of_first = readings;
    findings.forget_samples();
    for (int step = 0; step < steps; ++step) verdict = add(sampling_.every(steps, step), terms_->targets);
    use(first);
    readings = of_first;
  }
  for (int round = 1; steps > most_rounds_ && round < most_rounds_ && !is_clear(verdict, round * capacity);
       ++round)
    verdict = add(draw(capacity, findings, round + 1), (round + 1) * capacity);
  settle(findings, *readings, verdict);
  return verdict;
}

void Verifier::settle(Findings findings, std::span<const double> readings, const Verdict& verdict) {
  const std::vector<std::size_t> chosen = sample_->thinned(sums_->usual_count());
  use(sample_->part(chosen));
  findings.forget_samples();
  findings.add_sample(readings, *sample_, chosen);
  if (!verdict.holds()) return;
  const double seen = findings.estimate().relative;
  trust_ = {0, 1.0001 * seen / std::max(verdict.excess, 0.5), is_unusual(verdict.estimate)};
  // If these few have missed an unusual evaluation's error, they vouch only for the very same densities.
  if (trust_.of_unusual && seen < verdict.estimate.relative / 3)
    trust_ = {0.9999 * seen, 1.0001 * seen, true};
}

Verdict Verifier::compare(Findings& findings, const Reference& reference) {
  use(draw(capacity, findings, 1));
  const Readings readings = runner_.check_again();
  const core::Index rows = terms_->shape.value_rows;
  Verdict verdict;
  // Two more digits settle it, unless the two results have no digit in common. Then both may be all error.
  for (const double tolerance : {1e-2 * terms_->planned, 0.0}) {
    const std::vector<double> exact = reference(sample_->points, tolerance);
    for (core::Index n = 0; n < std::ssize(exact); ++n)
      (*readings)[core::ReadingsShape::exact(n % rows, n / rows)] = exact[n];
    findings.forget_samples();
    findings.add_sample(*readings, *sample_);
    ErrorEstimate estimate = findings.estimate();
    // The finest plan would agree with a reference that has the same rounding errors. Under screening the
    // uncancelled field is far too large to tell where those begin.
    if (!terms_->screened)
      estimate.relative = std::max(estimate.relative, rounding_of_sums * estimate.cancellation);
    if (!terms_->screened && tolerance == 0 && rounding_of_sums * estimate.cancellation > 1e-3)
      estimate.relative = 1e30;
    verdict = runner_.ranks().from(0, terms_->verdict(estimate, capacity));
    verdict.excess *= 1.1;  // the reference has an error of its own
    if (!(verdict.estimate.relative > 0.5)) break;
  }
  use({});
  return verdict;
}

}  // namespace starfmm::tasks
