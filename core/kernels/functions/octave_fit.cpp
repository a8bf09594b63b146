#include "core/kernels/functions/octave_fit.hpp"

#include <algorithm>
#include <optional>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

constexpr std::size_t tests_of_octave = 256;
constexpr std::size_t most_pieces = 4096;  ///< in one round, of all octaves
/// A piece's samples are its nodes, and then its two ends.
constexpr std::size_t samples_of_piece = ShortSeries::size + 2;
/// Below this octave, a function may leave the range of doubles, as a high inverse power does.
constexpr int first_finite_octave = 60;

void add_places(int octave, std::size_t pieces, std::vector<double>& places) {
  const double width = start_of_octave(octave) / static_cast<double>(pieces);
  for (std::size_t piece = pieces; piece < 2 * pieces; ++piece) {
    const double start = width * static_cast<double>(piece);
    for (const double x : ShortSeries::nodes()) places.push_back(start + width * (x + 1) / 2);
    places.insert(places.end(), {start, start + width});
  }
}

std::string distance_text(const Sampler& sampler, double s) {
  return "r = " + rounded_text(sampler.range * std::sqrt(s));
}

/// Sets the pieces from their samples. Returns the place of the worst one that has not converged, if any.
/// `around` is the function's size near the octave.
std::optional<double> fit_pieces(OctaveFit& fit, std::span<const double> samples, double around) {
  const std::size_t count = samples.size() / samples_of_piece;
  const auto pieces = static_cast<double>(count);
  std::optional<double> place;
  double worst = 0;
  fit.pieces.clear();
  for (std::size_t piece = 0, test = 0; piece < count; ++piece) {
    const std::span own = samples.subspan(piece * samples_of_piece, samples_of_piece);
    ShortSeries& series = fit.pieces.emplace_back(own);
    // The rounding of r counts too, times the function's slope.
    const double size = series.tail(0) + 4 * pieces * series.tail(1);
    const double tail = series.tail();
    const bool is_level = series.tail(14) <= 5 * tail;
    // Where it is far smaller than nearby, as at the end of its support, the error counts against that.
    const double bound =
        std::max({(is_level ? 1e-13 : 3e-16) * size, count >= 64 ? 1e-14 * around : 0, 1e-290});

    double error =
        std::max(std::abs(series.at(-1) - own[ShortSeries::size]), std::abs(series.at(1) - own.back()));
    for (; test < fit.tests.size(); ++test) {
      const double x = (OctaveFit::test_place(fit.octave, test) / start_of_octave(fit.octave) - 1) * pieces -
                       static_cast<double>(piece);
      if (x >= 1) break;
      error = std::max(error, std::abs(series.at(2 * x - 1) - fit.tests[test]));
    }
    error = std::max(tail, error / 30);
    if (error > std::max(bound, worst))
      std::tie(worst, place) =
          std::pair(error, start_of_octave(fit.octave) * (1 + (static_cast<double>(piece) + 0.5) / pieces));
    series.chop(std::max(1.5 * tail, 1e-16 * series.tail(0)));
  }
  return place;
}

}  // namespace

std::vector<double> Sampler::at(std::vector<double> places) const {
  for (double& place : places) place = range * std::sqrt(place);
  std::vector<double> values(places.size(), NAN);
  function(places, values);
  return values;
}

double OctaveFit::test_place(int octave, std::size_t test) {
  return start_of_octave(octave) * (1 + (static_cast<double>(test) + 0.382) / tests_of_octave);
}

std::vector<OctaveFit> sample_octaves(const Sampler& sampler) {
  std::vector<double> places;
  for (int octave = 0; octave < PieceTable::octaves; ++octave) {
    add_places(octave, 1, places);
    for (std::size_t test = 0; test < tests_of_octave; ++test)
      places.push_back(OctaveFit::test_place(octave, test));
  }
  const std::vector<double> values = sampler.at(places);
  std::vector<OctaveFit> fits;
  for (int octave = 0; octave < PieceTable::octaves; ++octave) {
    const std::span own = std::span(values).subspan(octave * (samples_of_piece + tests_of_octave));
    const std::span tests = own.subspan(samples_of_piece, tests_of_octave);
    fits.push_back({octave, {tests.begin(), tests.end()}, ShortSeries(own)});
  }
  return fits;
}

void refine_octaves(const Sampler& sampler, std::span<OctaveFit> fits) {
  std::vector<std::size_t> open;
  for (std::size_t n = fits.size(); n-- > 0;) open.push_back(n);
  for (std::size_t pieces = 1; !open.empty(); pieces *= 2) {
    std::vector<double> places;
    for (const std::size_t n : open) add_places(fits[n].octave, pieces, places);
    const std::vector<double> values = sampler.at(places);
    std::vector<std::size_t> left;
    std::optional<double> roughest;
    for (std::size_t k = 0; k < open.size(); ++k) {
      OctaveFit& fit = fits[open[k]];
      const std::span samples =
          std::span(values).subspan(k * pieces * samples_of_piece, pieces * samples_of_piece);
      const auto bad = std::ranges::find_if(samples, [](double x) { return !(std::abs(x) < 1e300); });
      if (bad != samples.end() && fit.octave >= first_finite_octave) {
        throw InputError("the kernel's function is " + text_of(*bad) + " at " +
                         distance_text(sampler, places[&*bad - values.data()]) +
                         ", but must be finite up to " + distance_text(sampler, 1));
      }
      if (bad != samples.end()) {
        fit.pieces = {ShortSeries(std::vector<double>(ShortSeries::size, NAN))};
        continue;
      }
      const double around = std::max(fit.size(), fits[open[k] - std::min<std::size_t>(open[k], 2)].size());
      if (const std::optional<double> place = fit_pieces(fit, samples, around)) {
        left.push_back(open[k]);
        roughest = roughest.value_or(*place);
      }
    }
    open = std::move(left);
    if (roughest && 2 * pieces * open.size() > most_pieces) {
      throw InputError(
          "the kernel's function is not smooth near " + distance_text(sampler, *roughest) +
          ": it has a jump or a kink there, oscillates too quickly, or loses digits to rounding");
    }
  }
}

}  // namespace starfmm::core
