// Every shift turns a series so that the step lies along an axis, moves it there, and turns it back: p^3
// operations in space and p^2 in the plane. A lane is one pair of boxes. In space the turn is two rotations
// about z, each followed by exchanging y and z. Only the rotations, which are diagonal, depend on the pair,
// so all lanes share every matrix.
#include "core/expansions/series/shifts.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/expansions/series/lanes.hpp"
#include "core/support/flush_denormals.hpp"
#include "core/support/memory.hpp"

namespace starfmm::core {
namespace {

template <class W>
struct Room {
  Room(SeriesShape shape, Scratch&& scratch)
      : width(shape.is_planar() ? 2 : 2 * shape.order + 1),
        first_turns(scratch.take<Turn<W>>(shape.order + 1)),
        second_turns(scratch.take<Turn<W>>(shape.order + 1)),
        before(scratch.take<W>(shape.order + 1)),
        after(scratch.take<W>(shape.order + 1)),
        steps(scratch.take<W>(shape.order + 1)),
        degree{scratch.take<W>(width), scratch.take<W>(width)},
        in(scratch.take<W>(width * (shape.order + 1))),
        out(scratch.take<W>(width * (shape.order + 1))),
        sums(scratch.take<W>(shape.size())),
        bytes(scratch.needed()) {}

  Index width;  ///< of a degree in `in` and `out`
  Turn<W>* first_turns;
  Turn<W>* second_turns;
  W* before;  ///< what each degree is scaled by
  W* after;
  W* steps;  ///< the powers of the step's length
  std::array<W*, 2> degree;
  W* in;  ///< the turned series, before and after it moves
  W* out;
  W* sums;
  Index bytes;
};

STARFMM_BEGIN_INLINE

template <class Set, bool Planar>
class Shifts {
  using W = Lanes<Set>;

 public:
  Shifts(const SeriesSettings& settings, Op op, const Operands& operands)
      : shape_(settings.shape),
        sets_(settings.result.vectors),
        op_(op),
        operands_(operands),
        work_(WorkReader(operands.work)),
        axial_(reinterpret_cast<const double*>(operands.tables.front().data())),
        swaps_(reinterpret_cast<const double*>(operands.tables.back().data())),
        room_(shape_, Scratch(operands.scratch)) {}

  void run(int set) {
    set_ = set;
    // One group's sources add up in the lanes. Families are too small for that, and share the lanes.
    const bool by_group = op_ == Op::m2l;
    for (const ShiftGroup& group : work_.groups) {
      const auto links = work_.links_of(group);
      for (const ShiftLink& link : links) {
        if (count_ == 0) order_ = by_group ? link.order : shape_.order;
        owns_[count_] = &group.ball;
        others_[count_++] = &work_.balls[link.ball];
        if (count_ < W::count && &link != &(by_group ? links : work_.links).back()) continue;
        shift_lanes();
        if (!by_group) add_each_lane();
        count_ = 0;
      }
      if (by_group) add_all_lanes(group.ball, SeriesShape{shape_.dimensions, links[0].order}.size());
    }
  }

  void clear() const { std::fill_n(room_.sums, shape_.size(), W(0)); }

 private:
  using Series = std::array<const double*, W::count>;

  [[nodiscard]] Index offset_of(const Ball& ball) const {
    return (Index{ball.box.index} * sets_ + set_) * shape_.size();
  }

  void shift_lanes() {
    Series from{};
    for (int lane = 0; lane < W::count; ++lane) {
      if (lane >= count_) std::tie(owns_[lane], others_[lane]) = std::pair(owns_[0], others_[0]);
      const Ball& source = *(op_ == Op::l2l ? owns_ : others_)[lane];
      from[lane] = operands_.inputs[source.box.slot].data() + offset_of(source);
    }
    aim();
    if constexpr (Planar) {
      shift_in_plane(from);
    } else {
      shift_in_space(from);
    }
  }

  void add_each_lane() const {
    for (int lane = 0; lane < count_; ++lane) {
      double* const to = operands_.output.data() + offset_of(*(op_ == Op::l2l ? others_ : owns_)[lane]);
      for (int n = 0; n < shape_.size(); ++n) to[n] += room_.sums[n][lane];
    }
    clear();
  }

  void add_all_lanes(const Ball& target, int size) const {
    double* const to = operands_.output.data() + offset_of(target);
    for (int n = 0; n < size; ++n) to[n] += std::exchange(room_.sums[n], W(0)).sum();
  }

  template <class T>
  void fill_powers(T* powers, T power, const T& base) const {
    for (int n = 0; n <= order_; ++n, power = power * base) powers[n] = power;
  }

  /// The step leads from a source to its target, or from a parent to its child. Spare lanes yield zero.
  void aim() const {
    const W unit = W::of([&](int lane) { return owns_[lane]->radius; });
    const W scale = 1 / unit;
    const auto step = [&](int axis) {
      return W::of([&](int lane) { return others_[lane]->centre[axis] - owns_[lane]->centre[axis]; }) *
             (op_ == Op::m2l ? -scale : scale);
    };
    const W along_x = step(0);
    // Every step must have both its angles.
    const W x = W::of([&](int lane) { return std::abs(along_x[lane]) < 1e-100 ? 1e-100 : along_x[lane]; });
    const W y = step(1);
    const W ratio = W::of([&](int lane) { return others_[lane]->radius; }) * scale;
    const W used = W::of([&](int lane) { return lane < count_ ? 1.0 : 0.0; });
    const W flat = sqrt(x * x + y * y);
    W length = flat;  // NOLINT(performance-unnecessary-copy-initialization): it changes in space
    W inverse = 1 / flat;
    fill_powers(room_.first_turns, {1, 0}, {x * inverse, y * inverse});
    if constexpr (!Planar) {
      const W z = step(2);
      length = sqrt(x * x + y * y + z * z);
      inverse = 1 / length;
      fill_powers(room_.second_turns, {1, 0}, {z * inverse, -flat * inverse});
    }
    if (op_ == Op::m2l) {
      fill_powers(room_.before, used, ratio * inverse);
      fill_powers(room_.after, Planar ? W(1) : inverse * scale, inverse);
      if constexpr (Planar) room_.steps[0] = log(length * unit);
      return;
    }
    fill_powers(room_.before, used, op_ == Op::m2m ? ratio : W(1));
    fill_powers(room_.after, W(1), op_ == Op::l2l ? ratio : W(1));
    fill_powers(room_.steps, W(1), length);
  }

  /// Moves the `size` coefficients that share an m and a phase.
  void move(Strided<const double> columns, int size, Index first) const {
    const Strided<W> in{room_.in + first, room_.width};
    const Strided<W> out{room_.out + first, room_.width};
    if (op_ == Op::m2l) return multiply(columns, size, in, out);
    // The step may be far shorter than either radius, so its powers cannot go into the scales.
    for (int k = 0; k < size; ++k) {
      W sum = 0;
      if (op_ == Op::m2m) {
        for (int n = 0; n <= k; ++n) sum += room_.steps[k - n] * (&columns[n])[k] * in[n];
      } else {
        for (int n = k; n < size; ++n) sum += room_.steps[n - k] * (&columns[k])[n] * in[n];
      }
      out[k] = sum;
    }
  }

  static W gather(const Series& from, int index) {
    return W::of([&](int lane) { return from[lane][index]; });
  }

  void shift_in_plane(const Series& from) const {
    for (int n = 0; n <= order_; ++n) {
      const Turn<W> turned =
          Turn<W>{gather(from, 2 * n), gather(from, 2 * n + 1)} * room_.first_turns[n].conjugate();
      room_.in[2 * n] = turned.cosine * room_.before[n];
      room_.in[2 * n + 1] = turned.sine * room_.before[n];
    }
#pragma GCC unroll 1
    for (int phase = 0; phase < 2; ++phase) move({axial_, shape_.order + 1}, order_ + 1, phase);
    if (op_ == Op::m2l) room_.out[0] = room_.out[0] - room_.in[0] * room_.steps[0];
    room_.out[1] = 0;
    // A multipole's terms are powers of 1 / (x + i y), whose sines have the other sign.
    const double sign = op_ == Op::m2l ? -1 : 1;
    for (int n = 0; n <= order_; ++n) {
      const Turn<W> turned = Turn<W>{room_.out[2 * n], room_.out[2 * n + 1] * sign} * room_.first_turns[n];
      room_.sums[2 * n] += turned.cosine * room_.after[n];
      room_.sums[2 * n + 1] += turned.sine * room_.after[n];
    }
  }

  /// Returns the next degree's blocks.
  static const double* swap(int n, const double* blocks, W* in, W* out) {
    const auto all = swap_blocks(n);
#pragma GCC unroll 1
    for (const auto [from, to, size] : all) {
      multiply<W>({blocks, size}, size, {in + from, 2}, {out + to, 2});
      blocks += Index{size} * size;
    }
    return blocks;
  }

  /// About z, for the degree whose m = 0 stands at `middle`.
  template <bool Back>
  void rotate(int n, W* middle) const {
    for (int m = 1; m <= n; ++m) {
      const Turn<W> turn = room_.second_turns[m];
      const Turn<W> turned = Turn<W>{middle[m], middle[-m]} * (Back ? turn : turn.conjugate());
      middle[m] = turned.cosine;
      middle[-m] = turned.sine;
    }
  }

  void shift_in_space(const Series& from) const {
    const auto [one, other] = room_.degree;
    const auto row = [&](int n) { return n * room_.width + shape_.order - n; };
    const double* blocks = swaps_;
    for (int n = 0; n <= order_; ++n) {
      const int middle = n * n + n;
      const W scale = room_.before[n];
      one[n] = gather(from, middle) * scale;
      for (int m = 1; m <= n; ++m) {
        const Turn<W> turned =
            Turn<W>{gather(from, middle + m), gather(from, middle - m)} * room_.first_turns[m].conjugate();
        one[n + m] = turned.cosine * scale;
        one[n - m] = turned.sine * scale;
      }
      swap(n, blocks, one, other);
      rotate<false>(n, other + n);
      blocks = swap(n, blocks, other, room_.in + row(n));
    }

    const double* matrix = axial_;
    for (int m = 0; m <= order_; ++m) {
      const Index full = shape_.order + 1 - m;
      const int phases = m == 0 ? 1 : 2;
#pragma GCC unroll 1
      for (int phase = 0; phase < phases; ++phase)
        move({matrix, full}, order_ + 1 - m, row(m) + (phase == 0 ? 2 * m : 0));
      matrix += full * full;
    }

    blocks = swaps_;
    for (int n = 0; n <= order_; ++n) {
      swap(n, blocks, room_.out + row(n), one);
      rotate<true>(n, one + n);
      blocks = swap(n, blocks, one, other);
      W* const middle = room_.sums + n * n + n;
      const W scale = room_.after[n];
      middle[0] += other[n] * scale;
      for (int m = 1; m <= n; ++m) {
        const Turn<W> turned = Turn<W>{other[n + m], other[n - m]} * room_.first_turns[m];
        middle[m] += turned.cosine * scale;
        middle[-m] += turned.sine * scale;
      }
    }
  }

  SeriesShape shape_;
  int sets_;
  Op op_;
  const Operands& operands_;
  ShiftWork work_;
  const double* axial_;
  const double* swaps_;
  Room<W> room_;
  int set_ = 0;

  /// The pairs in the lanes: the balls of their groups, and of their links.
  std::array<const Ball*, W::count> owns_{};
  std::array<const Ball*, W::count> others_{};
  int count_ = 0;
  int order_ = 0;
};

STARFMM_END_INLINE

}  // namespace

void shift(const SeriesSettings& settings, Op op, const Operands& operands) {
  const FlushDenormals flush;
  detail::with_isa(settings.isa, [&]<class Set>(Set) {
    const auto run = [&](const auto& prepared) {
      Set::run([&] {
        auto shifts = prepared;  // a copy that no store can alias
        shifts.clear();
        for (int set = 0; set < settings.result.vectors; ++set) shifts.run(set);
      });
    };
    if (settings.shape.is_planar()) return run(Shifts<Set, true>(settings, op, operands));
    run(Shifts<Set, false>(settings, op, operands));
  });
}

Index shift_scratch_bytes(SeriesShape shape) { return Room<WidestLanes>(shape, Scratch()).bytes; }

}  // namespace starfmm::core
