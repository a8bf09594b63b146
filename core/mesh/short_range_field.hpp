// Compiles the short-range near field of one formula, for every instruction set.
#pragma once

#include "core/mesh/cutoff_sum.hpp"
#include "core/mesh/short_range.hpp"
#include "core/support/flush_denormals.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

/// Of charges and dipoles. See CutoffSum.
template <bool Dipoles, int Derivatives>
struct RadialBody {
  using Formula = Radial<Unscreened, Dipoles, Derivatives>;
  static constexpr int densities = Formula::densities;
  static constexpr int values = Formula::values;
  static constexpr auto orders = [] {
    std::array<int, 1 + Derivatives + (Dipoles ? 1 : 0)> all{};
    for (int n = 0; n < std::ssize(all); ++n) all[n] = n;
    return all;
  }();

  template <class Real>
  static void add(const Separation<Real>& r, const Real* terms, const Real* density, Real* value) {
    const auto term = [&](std::size_t n) { return terms[std::min(n, orders.size() - 1)]; };
    Formula::add(r, Profile<Real>{term(0), term(1), term(2), term(3)}, density, value);
  }
};

STARFMM_END_INLINE

/// `HasRough` compiles a loop with the cheaper reciprocal square root too.
template <class Shape, class Body, bool HasRough = false>
class ShortRangeField final : public NearField {
 public:
  ShortRangeField(const ShortRangeSettings& settings, const std::vector<SmoothTerms::Term>& terms,
                  Shape shape = {})
      : NearField(settings.whole),
        shape_(shape),
        smooth_(terms, settings.cutoff, settings.shape),
        images_(settings.images) {}

  [[nodiscard]] Index scratch_bytes(Bytes /*work*/) const override {
    Scratch scratch;
    scratch.take<typename CutoffSum<Shape, Body, double, detail::Portable, false>::Stages>(1);
    const PairSum sum = pair_sum(false);
    const ExactPairs layout(sum, scratch, 1);
    return scratch.needed();
  }

  void apply(const Operands& operands) const override {
    const NearWork work{WorkReader(operands.work)};
    const PairSum sum = pair_sum(work.header.mutual != 0);
    const bool has_wide = std::ranges::any_of(work.targets, &NearTarget::wide);
    const FlushDenormals flush;
    for (int set = 0; set < sum.sets; ++set) {
      CutoffTask task{work, operands, sum, smooth_, *images_, set};
      if (sum.arithmetic.single && HasRough && sum.arithmetic.rough) {
        run<float, HasRough>(task);
      } else if (sum.arithmetic.single) {
        run<float, false>(task);
      }
      task.takes_wide = sum.arithmetic.single;
      if (!sum.arithmetic.single || has_wide) run<double, false>(task);
    }
  }

  bool record(device::Recorder& /*recorder*/) const override { return false; }

 private:
  template <class T, bool Rough>
  void run(const CutoffTask& task) const {
    Scratch scratch(task.operands.scratch);
    detail::run_on(task.sum.arithmetic.isa, [&]<class Set>(Set) {
      CutoffSum<Shape, Body, T, Set, Rough>(task, shape_, scratch).run();
    });
  }

  Shape shape_;
  SmoothTerms smooth_;
  std::shared_ptr<const ImageTable> images_;
};

/// These have files of their own, since they take long to compile.
std::shared_ptr<NearField> make_screened_short_range(const ShortRangeSettings& settings,
                                                     const std::vector<SmoothTerms::Term>& terms,
                                                     double lambda, const detail::KernelUse& use);
std::shared_ptr<NearField> make_stokes_short_range(const ShortRangeSettings& settings,
                                                   const Splitting& splitting, bool gradient);

}  // namespace starfmm::core
