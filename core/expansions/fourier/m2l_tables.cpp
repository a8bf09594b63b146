#include "core/expansions/fourier/m2l_tables.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include "core/support/fft.hpp"

namespace starfmm::core {
namespace {

using Offset = std::array<int, 3>;
using ComplexNumber = std::complex<double>;

/// With the mirror symmetry, only those with no negative part.
std::vector<Offset> offsets_to_sample(bool mirror_symmetric, GridPairs pairs, SpectrumShape shape) {
  std::vector<Offset> offsets;
  const int low = mirror_symmetric ? 0 : -pairs.farthest;
  for (int z = low; z <= pairs.farthest; ++z) {
    for (int y = low; y <= pairs.farthest && (z == 0 || shape.depth() > 1); ++y) {
      for (int x = low; x <= pairs.farthest; ++x) {
        if (std::max({std::abs(x), std::abs(y), std::abs(z)}) >= pairs.nearest) offsets.push_back({x, y, z});
      }
    }
  }
  return offsets;
}

/// The transforms of the kernel's distinct entries on the grid of differences around one offset.
class OffsetSpectra {
 public:
  OffsetSpectra(const KernelStructure& structure, SpectrumShape shape)
      : structure_(structure),
        order_(shape.order),
        side_(shape.side()),
        depth_(shape.depth()),
        cubes_(structure.tables * side_ * side_ * depth_),
        spectra_(structure.tables * side_ * side_ * half_depth()) {}

  void compute(KernelSampler& sampler, const CubeFft& fft, const Offset& offset, double step) {
    const Index cells = side_ * side_ * depth_;
    for (Index cell = 0; cell < cells; ++cell) {
      const std::array<Index, 3> at{cell / (side_ * depth_), cell / depth_ % side_, cell % depth_};
      Vec3 r{};
      for (int axis = 0; axis < 3; ++axis) {
        r[axis] =
            2.0 * offset[axis] + step * static_cast<double>(at[axis] < order_ ? at[axis] : at[axis] - side_);
      }
      sampler.sample(r);
      for (const Term& term : structure_.terms)
        cubes_[term.table * cells + cell] = sampler.entry(term.value, structure_.complex ? 0 : term.density);
    }
    for (Index table = 0; table < structure_.tables; ++table) {
      fft.forward(&cubes_[table * cells], &spectra_[table * side_ * side_ * half_depth()]);
    }
  }

  /// Frequencies run from 1 - order to order - 1.
  [[nodiscard]] ComplexNumber at(int table, Index x, Index y, Index z) const {
    if (!structure_.complex) return of_entry(table, x, y, z);
    // The half belongs to the way back from u + iv and u - iv.
    return (of_entry(0, x, y, z) + ComplexNumber(0, table == 0 ? 1 : -1) * of_entry(1, x, y, z)) / 2.0;
  }

 private:
  [[nodiscard]] Index half_depth() const { return depth_ / 2 + 1; }

  [[nodiscard]] ComplexNumber of_entry(int table, Index x, Index y, Index z) const {
    return z < 0 ? std::conj(stored(table, -x, -y, -z)) : stored(table, x, y, z);
  }

  [[nodiscard]] ComplexNumber stored(int table, Index x, Index y, Index z) const {
    return spectra_[((table * side_ + (x < 0 ? x + side_ : x)) * side_ + (y < 0 ? y + side_ : y)) *
                        half_depth() +
                    z];
  }

  const KernelStructure& structure_;
  Index order_;
  Index side_;
  Index depth_;
  std::vector<double> cubes_;
  std::vector<ComplexNumber> spectra_;
};

/// Writes the spectra of the mirror image `g` of the offset that `spectra` holds.
template <class T>
void store_reflected(const OffsetSpectra& spectra, const KernelStructure& structure, SpectrumShape shape,
                     const Offset& offset, int g, T* table) {
  const std::array<Index, 3> sign{sign_of(1, g), sign_of(2, g), sign_of(4, g)};
  const Index place = SpectrumShape::offsets / 2 + SpectrumShape::offset_step(offset[0] * sign_of(1, g),
                                                                              offset[1] * sign_of(2, g),
                                                                              offset[2] * sign_of(4, g));
  // Folding gives a factor of 8 on either side, and the inverse transform its usual one.
  const double scale = 64.0 / (shape.side() * shape.side() * shape.depth());
  std::vector<double> factors(structure.tables);
  for (const Term& term : structure.terms) {
    factors[term.table] =
        scale * sign_of(structure.parities[term.value] ^ structure.parities[term.density], g);
  }
  for (int lane = 0; lane < shape.plane_frequencies(); ++lane) {
    const auto [y, z] = shape.frequency(lane);
    const double weight = lane == 0 ? 1 : 2;  // a lane stands for its conjugate too
    for (int k = 0; k < shape.side(); ++k) {
      const int x = k < shape.order ? k : k - shape.side();
      for (int t = 0; t < structure.tables; ++t) {
        const ComplexNumber value =
            weight * factors[t] * spectra.at(t, sign[0] * x, sign[1] * y, sign[2] * z);
        const Index slice = (Index{lane / shape.lanes} * shape.side() + k) * structure.tables + t;
        T* cell = table + (slice * SpectrumShape::offsets + place) * shape.cell() + lane % shape.lanes;
        cell[0] = static_cast<T>(value.real());
        cell[shape.lanes] = static_cast<T>(value.imag());
      }
    }
  }
}

}  // namespace

ComplexNumber unit_root(int k, double x, int side) {
  return std::polar(1.0, 2 * std::numbers::pi * std::remainder(k * x, side) / side);
}

template <class T>
Memory kernel_spectra(const KernelSampler& kernel, const KernelStructure& structure, GridPairs pairs,
                      SpectrumShape shape, const Workers& workers) {
  Memory table = Memory::zeros<T>(shape.cell() * SpectrumShape::offsets * structure.tables * shape.side() *
                                  shape.chunks());
  const CubeFft fft(shape.side(), shape.depth());
  const std::vector<Offset> offsets = offsets_to_sample(structure.mirror_symmetric, pairs, shape);
  workers.for_ranges(std::ssize(offsets), 4, [&](Index begin, Index end) {
    KernelSampler sampler = kernel;
    OffsetSpectra spectra(structure, shape);
    for (const Offset& offset : std::span(offsets).subspan(begin, end - begin)) {
      spectra.compute(sampler, fft, offset, 2 * pairs.extent / (shape.order - 1));
      const int fixed = (offset[0] == 0 ? 1 : 0) | (offset[1] == 0 ? 2 : 0) | (offset[2] == 0 ? 4 : 0);
      for (int g = 0; g < structure.blocks(); ++g) {
        if ((g & fixed) == 0) store_reflected(spectra, structure, shape, offset, g, table.as<T>());
      }
    }
  });
  return table;
}

template <class T>
Memory transform_factors(SpectrumShape shape, const AxisTransform& transform) {
  const int order = shape.order;
  const Index planes = shape.planes();
  std::vector<ComplexNumber> along_axis;
  for (int k = 1 - order; k < order; ++k) {
    for (int h = 0; h < planes; ++h) along_axis.push_back(transform.factors(k, h));
  }
  const auto factors = [&](int k, int h) { return along_axis[(k + order - 1) * planes + h]; };
  Memory table = Memory::zeros<T>(shape.plane_factors() + 2 * planes * order);
  for (int lane = 0; lane < shape.plane_frequencies(); ++lane) {
    const auto [ky, kz] = shape.frequency(lane);
    for (Index j = 0; j < shape.face_size(); ++j) {
      const ComplexNumber y = factors(ky, transform.face[j][0]);
      const ComplexNumber z = shape.depth() > 1 ? factors(kz, transform.face[j][1]) : 0.5;
      // An odd part brings a factor of -i: the outer two are real, and the middle two imaginary.
      const std::array<double, 4> parts{y.real() * z.real(), -y.imag() * z.real(), -y.real() * z.imag(),
                                        -y.imag() * z.imag()};
      T* cell = table.as<T>() + (Index{lane / shape.lanes} * shape.face_size() + j) * 4 * shape.lanes +
                lane % shape.lanes;
      for (Index part = 0; part < 4; ++part) cell[part * shape.lanes] = static_cast<T>(parts[part]);
    }
  }
  T* line = table.as<T>() + shape.plane_factors();
  for (int k = 0; k < order; ++k) {
    for (int h = 0; h < planes; ++h) {
      const ComplexNumber x = factors(k, h);
      *line++ = static_cast<T>(x.real());
      *line++ = static_cast<T>(x.imag());
    }
  }
  return table;
}

template Memory kernel_spectra<float>(const KernelSampler&, const KernelStructure&, GridPairs, SpectrumShape,
                                      const Workers&);
template Memory kernel_spectra<double>(const KernelSampler&, const KernelStructure&, GridPairs, SpectrumShape,
                                       const Workers&);
template Memory transform_factors<float>(SpectrumShape, const AxisTransform&);
template Memory transform_factors<double>(SpectrumShape, const AxisTransform&);

}  // namespace starfmm::core
