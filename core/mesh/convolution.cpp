// The transforms of a mesh, and the product with the kernel between them.
#include <complex>

#include "core/mesh/mesh.hpp"

namespace starfmm::core {

/// Multiplies sheets by the smooth kernel, and sums their part of the virial.
class Mesh::Convolution {
 public:
  using Number = std::complex<double>;

  explicit Convolution(const Mesh& mesh)
      : mesh_(mesh), grid_(mesh.grid_), splitting_(mesh.splitting_), field_stride_(mesh.sheet_size() / 2) {}

  void multiply(int y, Number* sheet) {
    const double band = splitting_.bandwidth * splitting_.bandwidth;
    for (int row = 0; row < grid_.nodes[0]; ++row) {
      const int x = row <= grid_.highest[0] ? row : row - grid_.nodes[0];
      const Vec3 start = x * grid_.waves[0] + y * grid_.waves[1];
      const bool is_kept = x >= -grid_.highest[0];
      const double of_row = is_kept
                                ? mesh_.settings_.sign / grid_.volume * mesh_.corrections_[0][std::abs(x)] *
                                      mesh_.corrections_[1][std::abs(y)]
                                : 0;
      for (int z = 0; z <= grid_.highest[2]; ++z, ++sheet) {
        const Vec3 k = start + z * grid_.waves[2];
        if (is_kept && dot(k, k) <= band) {
          multiply_wave({x, y, z}, k, of_row * mesh_.corrections_[2][z], sheet);
        } else {
          for (int field = 0; field < mesh_.fields(); ++field) sheet[field * field_stride_] = 0;
        }
      }
    }
  }

  /// Only its components along the periodic vectors mean anything.
  void add_virial(std::span<double> virial) const {
    for (Index n = 0; n < virial_size; ++n)
      virial[n] += (strain_[n / 3][n % 3] + (n % 4 == 0 ? energy_ : 0)) / grid_.cutoff;
  }

 private:
  /// The smooth kernel's harmonic coefficient at k = 0.
  [[nodiscard]] double of_no_wave() const {
    const double lambda = splitting_.screening;
    const auto free_axes = std::ranges::count(grid_.is_free, true);
    const bool omits = mesh_.settings_.omits_constant;
    if (free_axes == 0) return splitting_.background() + (lambda == 0 || omits ? 0 : 1 / (lambda * lambda));
    if (free_axes > 1 || !omits) return splitting_.filter(0) * mesh_.kernel_.at({}, 0).harmonic;
    const double half_period =
        grid_.lengths[std::ranges::max_element(grid_.is_free) - grid_.is_free.begin()] / 2;
    return splitting_.filter(0) * mesh_.kernel_.of_slab_without_constant() +
           splitting_.background() * lambda * half_period;
  }

  void multiply_wave(const std::array<int, 3>& wave, const Vec3& k, double weight, Number* first) {
    const double squared = dot(k, k);
    const double filter = splitting_.filter(squared);
    const auto [harmonic, biharmonic] =
        squared > 0 ? mesh_.kernel_.at(wave, squared) : TruncatedKernel::Value{};
    const double smooth = weight * (squared > 0 ? filter * harmonic : of_no_wave());
    if (splitting_.stokes) {
      for (int field = 0; field < mesh_.fields(); field += mesh_.components_)
        multiply_flow(k, smooth, weight * filter * biharmonic, first + field * field_stride_);
      return;
    }
    if (mesh_.settings_.virial) {
      // Half of the waves stand for their opposites too.
      const double power =
          (wave[2] == 0 ? 0.5 : 1) * (first->real() * first->real() + first->imag() * first->imag());
      const double slope = weight * (splitting_.filter_slope(squared) * harmonic - filter * biharmonic);
      energy_ += power * smooth;
      for (int axis = 0; axis < 3; ++axis) strain_[axis] = strain_[axis] + 2 * power * slope * k[axis] * k;
    }
    for (int field = 0; field < mesh_.fields(); ++field) first[field * field_stride_] *= smooth;
  }

  /// From forces to velocities. A fourth component goes from a flux to the pressure.
  void multiply_flow(const Vec3& k, double harmonic, double biharmonic, Number* first) const {
    const auto component = [&](int n) -> Number& { return first[n * field_stride_]; };
    const auto times_minus_i = [](Number number) { return Number(number.imag(), -number.real()); };
    if (mesh_.faxen_components_ > 0) {
      // The laplacian of a laplacian vanishes apart from the source, and RPY has none.
      const Number along = k[0] * component(0) + k[1] * component(1) + k[2] * component(2);
      for (int axis = 0; axis < 3; ++axis) {
        const Number second = component(3 + axis);
        component(3 + axis) = -dot(k, k) * (harmonic * component(axis) - biharmonic * k[axis] * along);
        component(axis) -= dot(k, k) * second;
      }
    }
    const Number along = k[0] * component(0) + k[1] * component(1) + k[2] * component(2);
    Number radial = -biharmonic * along;
    if (mesh_.components_ == 4) {
      radial += harmonic * times_minus_i(component(3));
      component(3) = harmonic * times_minus_i(along);
    }
    for (int axis = 0; axis < 3; ++axis) component(axis) = harmonic * component(axis) + k[axis] * radial;
  }

  const Mesh& mesh_;
  const Grid& grid_;
  const Splitting& splitting_;
  Index field_stride_;
  double energy_ = 0;
  std::array<Vec3, 3> strain_{};
};

void Mesh::transform(const Operands& operands) const {
  WorkReader reader(operands.work);
  const FftJob job = reader.next<FftJob>()[0];
  double* const all = operands.output.data();
  add_strips(reader.next<Strip>(), operands.inputs, all);

  if (job.stage != FftJob::Stage::convolve) {
    for (Index n = 0; n < Index{job.count} * fields(); ++n) {
      double* const plane = all + n * plane_size();
      if (job.stage == FftJob::Stage::forward) {
        along_z_.forward(plane);
        along_y_.forward(plane);
      } else {
        along_y_.backward(plane);
        along_z_.backward(plane);
      }
    }
    return;
  }
  Convolution convolution(*this);
  for (int n = 0; n < job.count; ++n) {
    double* const sheet = all + Index{n} * fields() * sheet_size();
    for (int field = 0; field < fields(); ++field) along_x_.forward(sheet + field * sheet_size());
    convolution.multiply(job.first + n - grid_.highest[1], reinterpret_cast<Convolution::Number*>(sheet));
    for (int field = 0; field < fields(); ++field) along_x_.backward(sheet + field * sheet_size());
  }
  if (settings_.virial) convolution.add_virial(operands.output.last(virial_size));
}

}  // namespace starfmm::core
