// A user's function of the distance, which the loops read from a table.
#include <string_view>

#include "core/kernels/functions/cubic_table.hpp"
#include "core/kernels/functions/expression.hpp"
#include "core/kernels/functions/function_fit.hpp"
#include "core/kernels/profiled.hpp"
#include "core/support/messages.hpp"

namespace starfmm {
namespace {

using core::Index;
using core::PieceTable;
using core::Profile;
using detail::Trace;

STARFMM_BEGIN_INLINE

/// `scale` takes the squares to the table's units. S2L reads only the first of the table's functions.
template <class Set, int Terms>
void look_up(const PieceTable& table, double scale, const double* squares, Index count, double* rows) {
  using V = detail::Pack<double, Set>;
  const PieceTable::Reader reader = table.reader();
  const Index functions = table.functions;
  for (Index n = 0; n < count; n += V::lanes) {
    const V place = min(max(V::load(squares + n) * scale, V(PieceTable::lowest)), V(1));
    alignas(Set::bytes) double places[V::lanes];
    place.store(places);
    const double* pieces[V::lanes];
    detail::unroll<V::lanes>([&](int lane) { pieces[lane] = reader.rows_of(places + lane, functions); });
    V t;
    detail::unroll<Terms>([&](int term) {
      V c[PieceTable::row];
      detail::unroll<PieceTable::row / 2>([&](int k) {
        Set::load_columns(pieces, term * PieceTable::row + 6 - 2 * k, c[6 - 2 * k].v, c[7 - 2 * k].v);
      });
      if (term == 0) t = place * c[7] - 1;
      const V square = t * t;
      const V sum = c[0] + t * c[1] + square * (c[2] + t * c[3] + square * (c[4] + t * c[5] + square * c[6]));
      (term == 0 ? sum : sum * (term == 1 ? scale : scale * scale)).store(rows + term * count + n);
    });
  }
}

STARFMM_END_INLINE

class TableProfile final : public core::RadialProfile {
 public:
  TableProfile(PieceTable table, double range) : table_(std::move(table)) {
    core = range;
    cost = 3.3;
    has_cubics = true;
  }

  void fill(detail::LoopChoice choice, double length, int terms, const double* squares, Index count,
            double* rows) const override {
    const double scale = scale_of(length);
    if (terms == 1 && cubics_.fill(choice, scale, squares, count, rows)) return;
    detail::run_on(choice.isa, [&, scale, terms, squares, count, rows]<class Set>(Set) {
      if (terms == 1) look_up<Set, 1>(table_, scale, squares, count, rows);
      if (terms == 2) look_up<Set, 2>(table_, scale, squares, count, rows);
      if (terms == 3) look_up<Set, 3>(table_, scale, squares, count, rows);
    });
  }
  [[nodiscard]] Profile<double> at(double squared, double length) const override {
    const double scale = scale_of(length);
    return terms_of(scale, [&](int term) { return table_.at(term, squared * scale); });
  }
  [[nodiscard]] Profile<Trace> traced(const Trace& squared) const override {
    const Trace rate = Trace::rate(0, 1 / core);
    return terms_of(rate * rate, [&](int term) {
      return Trace::look_up(table_.bytes(), term, static_cast<int>(table_.functions), rate * rate * squared);
    });
  }

 private:
  [[nodiscard]] double scale_of(double length) const { return (length / core) * (length / core); }

  template <class Real, class LookUp>
  [[nodiscard]] Profile<Real> terms_of(const Real& scale, const LookUp& term) const {
    return {term(0), table_.functions > 1 ? term(1) * scale : 0,
            table_.functions > 2 ? term(2) * scale * scale : 0, 0};
  }

  PieceTable table_;
  core::CubicTable cubics_{[this](double s) { return table_.at(0, s); }};
};

class FunctionDefinition final : public detail::KernelDefinition {
 public:
  explicit FunctionDefinition(RadialFunction kernel) : kernel_(std::move(kernel)) {
    core::require_dimensions(kernel_.dimensions);
    if (!kernel_.function) throw InputError("the kernel's function is empty");
  }

  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    const int terms = 1 + use.derivatives;
    const double range = use.longest_distance > 0 ? use.longest_distance : 1;
    // Until the points are known, the model only tells its shapes.
    core::FunctionFit fit = use.longest_distance > 0 ? core::fit_function(kernel_.function, range, terms)
                                                     : core::FunctionFit{{{}, terms}};
    const std::span bytes = fit.table.bytes();
    const std::size_t hash =
        std::hash<std::string_view>{}({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
    // A derivative magnifies the rounding of the samples, and no check can see that.
    constexpr std::array rounding{0.0, 1e-13, 1e-11};
    constexpr std::array floors{0.0, 1e-10, 1e-8};
    detail::KernelModel model{
        .name = "user's", .key = "function", .key_lasts = false, .dimensions = kernel_.dimensions};
    model.finest_tolerance =
        std::max(floors.at(use.derivatives), rounding.at(use.derivatives) / fit.variation);
    model.is_continuous = fit.is_continuous;
    model.follows_points = true;
    model.instance = core::text_of(range) + " " + std::to_string(hash);
    return core::profiled_model(model, std::make_shared<TableProfile>(std::move(fit.table), range), use);
  }

 private:
  RadialFunction kernel_;
};

}  // namespace

Kernel::Kernel(RadialFunction kernel)
    : definition_(std::make_shared<FunctionDefinition>(std::move(kernel))) {}

Kernel::Kernel(const RadialFormula& kernel)
    : Kernel(RadialFunction{core::Expression(kernel.text), kernel.dimensions}) {}

}  // namespace starfmm
