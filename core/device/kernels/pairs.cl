// Direct sums: the near field, and every step between points and surfaces.
//
// Before this stand the type `real`, the constants `densities`, `values`, `sets`, `mixed` (see
// PairArithmetic) and `whole_degrees`, and a formula twice: `formula` in working precision and
// `exact_formula` in double. Both take r as x, y, z, |r|^2 and 1 / |r|, then `scales` (see detail::Trace),
// one density vector, and the values to add to.
//
// If the constant `softened` is set, the points have the attributes of core/softening.hpp. A pair within
// its radius then takes `softened_formula` or `exact_softened_formula`, with r / radius as a sixth number of
// r. With `reads_attributes` they have them too, and the seventh and eighth numbers are the target's and the
// source's. That, `plain_attributes` and `coincident` are as in detail::PairTraits.
//
// If `has_scales` is set, the pairs that have a scale are put off like close ones.
//
// The rare close pair sets the kernel's number of registers, and so how many threads a GPU keeps in flight.
// That is why it has no division and no pow, and why what is the same for a whole segment comes from the
// host.

enum { has_attributes = softened || reads_attributes, coincident_others = 1, coincident_all = 2 };

/// As times_unit, for a length of 2^exponent.
FUNCTION double times_power(double value, int exponent, Dimension unit) {
  const int whole = (int)unit.degree;
  value *= unit.factor;
  return ldexp(whole_degrees ? value : value * exp2((unit.degree - whole) * exponent), whole * exponent);
}

/// A pair that the rounded coordinates cannot resolve, in double precision and in units near its own
/// distance.
FUNCTION void add_close_pair(GLOBAL const PairJob* job, GLOBAL const Segment* segment, int j, double scale,
                             int first_set, PairArguments a, GLOBAL const char* lists,
                             GLOBAL const double* scratch, GLOBAL double* out) {
  double r[8];
  double largest = 0;
#pragma unroll
  for (int axis = 0; axis < 3; ++axis) {
    const double x = scratch[job->coordinates + axis * job->stride + THREAD];
    const double y = scratch[segment->coordinates + axis * segment->stride + j];
    // The shift goes to the point near the far face, where subtracting it is exact.
    const double shift = segment->shift[axis];
    r[axis] = shift > 0 ? (x - shift) - y : x - (y + shift);
    largest = fmax(largest, fabs(r[axis]));
  }
  r[6] = has_attributes ? scratch[job->attributes + THREAD] : 0;
  r[7] = has_attributes ? scratch[segment->attributes + j] : 0;
  const double radius = fmax(a.core, plain_attributes ? 0 : fmax(r[6], r[7]));
  largest = fmax(largest, radius);
  if (largest == 0) return;
  const int exponent = ilogb(largest);
#pragma unroll
  for (int axis = 0; axis < 3; ++axis) r[axis] = ldexp(r[axis], -exponent);
  r[3] = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
  const double least = ldexp(a.min_distance, -exponent);
  if (r[3] <= least * least &&
      !(radius > 0 && a.keeps_coincident &&
        (+coincident == +coincident_all ||
         (+coincident == +coincident_others && scratch[job->attributes + job->stride + THREAD] !=
                                                   scratch[segment->attributes + segment->stride + j]))))
    return;
  if (softened) r[3] = fmax(r[3], 1e-60);  // see FormulaInteraction::apply_to
  r[4] = coincident != 0 && r[3] == 0 ? 0 : rsqrt(r[3]);
  if (reads_attributes && !plain_attributes) {
    r[6] = ldexp(r[6], -exponent);
    r[7] = ldexp(r[7], -exponent);
  }
  const double unit_radius = ldexp(radius, -exponent);
  const int within = softened && r[3] < unit_radius * unit_radius;
  if (within) r[5] = r[3] * r[4] * rsqrt(unit_radius * unit_radius);
  const double length = ldexp(1.0, exponent);
  const double scales[4] = {length, ldexp(1.0, -exponent), fmin(a.rates[0] * length, 1e12),
                            fmin(a.rates[1] * length, 1e12)};

  GLOBAL const Dimension* units = LIST(Dimension, a.dimensions);
#pragma unroll 1
  for (int set = first_set; set < first_set + sets; ++set) {
    double density[densities];
    double value[values];
#pragma unroll
    for (int b = 0; b < densities; ++b) {
      density[b] = times_power(scratch[segment->densities + (set * densities + b) * segment->stride + j],
                               exponent, units[b]);
    }
#pragma unroll
    for (int v = 0; v < values; ++v) value[v] = 0;
    if (within) {
      exact_softened_formula(r, scales, LIST(long, a.table), density, value);
    } else {
      exact_formula(r, scales, LIST(long, a.table), density, value);
    }
#pragma unroll
    for (int v = 0; v < values; ++v)
      out[job->values + THREAD + (set * values + v) * a.value_stride] +=
          times_power(value[v] * (a.factor * scale), exponent, units[densities + v]);
  }
}

/// A coordinate in a box's units, and in mixed precision what its rounding has lost.
FUNCTION void round_coordinate(double x, real* high, real* low) {
  *high = (real)x;
  if (mixed) *low = (real)(x - *high);
}

enum { axes = mixed ? 6 : 3, width = axes + sets * densities + has_attributes };

/// In a box's units, if it is a length.
FUNCTION real attribute_at(long place, GLOBAL const Segment* segment, GLOBAL const double* scratch) {
  return (real)(scratch[place] * (plain_attributes ? 1 : segment->scales[1]));
}

/// This thread's source, into its place in a tile.
FUNCTION void stage_source(GLOBAL const Segment* segment, int j, int first_set, GLOBAL const double* factors,
                           PairArguments a, GLOBAL const double* scratch, IN_SHARED real* place) {
#pragma unroll
  for (int axis = 0; axis < 3; ++axis) {
    const double y = scratch[segment->coordinates + axis * segment->stride + j];
    real high, low = 0;
    round_coordinate(
        a.from_surface
            ? y
            : ((y - segment->source_centre[axis]) - segment->source_centre_low[axis]) * segment->scales[1],
        &high, &low);
    place[axis] = high;
    if (mixed) place[axes - 3 + axis] = low;
  }
#pragma unroll
  for (int k = 0; k < sets * densities; ++k) {
    place[axes + k] = (real)(scratch[segment->densities + (first_set * densities + k) * segment->stride + j] *
                             factors[k / densities * (densities + values) + k % densities]);
  }
  if (has_attributes)
    place[width - 1] = a.from_surface ? 0 : attribute_at(segment->attributes + j, segment, scratch);
}

/// The first of a segment's scaled sources that is not before that of a target.
FUNCTION GLOBAL const ScaledSource* first_scaled(GLOBAL const ScaledSource* first, long count, long target) {
  while (count > 0) {
    const long half_of = count / 2;
    const int is_before = first[half_of].target < target;
    if (is_before) first += half_of + 1;
    count = is_before ? count - half_of - 1 : half_of;
  }
  return first;
}

/// A thread owns one target, so nothing is atomic. The group reads the sources together, a tile at a time,
/// into shared memory, from where each is broadcast.
KERNEL(group_size) sum_pairs(ARRAYS, PairArguments a) {
  enum { strip = 32 };
  SHARED real tile[group_size * width];
  GLOBAL const PairJob* job = LIST(PairJob, a.jobs) + (unsigned)GROUP % (unsigned)a.job_count;
  const int first_set = (int)a.first_set + (unsigned)GROUP / (unsigned)a.job_count * sets;
  const int works = THREAD < job->count;

  double total[sets * values];
#pragma unroll
  for (int k = 0; k < sets * values; ++k) total[k] = 0;

  for (int link = 0; link < job->link_count; ++link) {
    const long index = LIST(int, a.links)[job->first_link + link];
    GLOBAL const Segment* segment = LIST(Segment, a.segments) + index;
    GLOBAL const double* factors = scratch + a.scales + (index * a.sets + first_set) * (densities + values);
    const real close = (real)segment->close_squared;
    real scales[4];
#pragma unroll
    for (int k = 0; k < 4; ++k) scales[k] = (real)segment->scales[k];
    real at[6];
#pragma unroll
    for (int axis = 0; axis < 3; ++axis) {
      const double x = scratch[job->coordinates + axis * job->stride + (works ? THREAD : 0)];
      round_coordinate(
          a.to_surface ? x : ((x - segment->centre[axis]) - segment->centre_low[axis]) * segment->scales[1],
          at + axis, at + 3 + axis);
    }

    const real own_attribute = has_attributes && !a.to_surface
                                   ? attribute_at(job->attributes + (works ? THREAD : 0), segment, scratch)
                                   : 0;

    GLOBAL const ScaledSource* next_scaled = LIST(ScaledSource, a.scaled_sources);
    GLOBAL const ScaledSource* end_scaled = next_scaled;
    if (has_scales) {
      const Range range = LIST(Range, a.scaled_ranges)[index];
      end_scaled = first_scaled(next_scaled + range.first, range.count, job->values + THREAD + 1);
      next_scaled = first_scaled(next_scaled + range.first, range.count, job->values + THREAD);
    }

    for (int first = 0; first < segment->count; first += group_size) {
      const int count = min((int)segment->count - first, (int)group_size);
      SYNCHRONISE();
      if (THREAD < count)
        stage_source(segment, first + THREAD, first_set, factors, a, scratch, tile + THREAD * width);
      SYNCHRONISE();
      if (!works) continue;
      real sum[sets * values];
#pragma unroll
      for (int k = 0; k < sets * values; ++k) sum[k] = 0;
      unsigned long scaled = 0;  // a bit for each source that has a scale, the first one lowest
      for (int n = 0; has_scales && next_scaled + n != end_scaled && next_scaled[n].source < first + count;
           ++n)
        scaled |= 1UL << (next_scaled[n].source - first);
      unsigned long put_off = 0;  // a bit for each close source
      for (int begin = 0; begin < count; begin += strip) {
        const int end = min(begin + strip, count);
        unsigned of_strip = 0;  // the last one is lowest
        for (int j = begin; j < end; ++j) {
          real r[8];
#pragma unroll
          for (int axis = 0; axis < 3; ++axis) {
            r[axis] = at[axis] - tile[j * width + axis];
            if (mixed) r[axis] += at[3 + axis] - tile[j * width + axes - 3 + axis];
          }
          r[3] = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
          of_strip *= 2;
          if (r[3] < close || (has_scales && (scaled >> j & 1) != 0)) {
            ++of_strip;
            continue;
          }
          r[4] = rsqrt(r[3]);
          r[6] = own_attribute;
          r[7] = has_attributes ? tile[j * width + width - 1] : 0;
          const real radius = softened ? fmax(r[6], r[7]) : 1;
          const int within = softened && r[3] < radius * radius;
          if (within) r[5] = r[3] * r[4] / radius;
#pragma unroll
          for (int set = 0; set < sets; ++set) {
            real density[densities];
#pragma unroll
            for (int b = 0; b < densities; ++b) density[b] = tile[j * width + axes + set * densities + b];
            if (within) {
              softened_formula(r, scales, LIST(long, a.table), density, sum + set * values);
            } else {
              formula(r, scales, LIST(long, a.table), density, sum + set * values);
            }
          }
        }
        put_off = put_off << (end - begin) | of_strip;
      }
#pragma unroll
      for (int k = 0; k < sets * values; ++k)
        total[k] += sum[k] * factors[k / values * (densities + values) + densities + k % values];
#pragma unroll 1
      while (put_off != 0) {
        const int bit = 63 - LEADING_ZEROS(put_off);
        put_off ^= 1UL << bit;
        const int j = count - 1 - bit;
        const double scale = has_scales && (scaled >> j & 1) != 0 ? (next_scaled++)->scale : 1;
        if (scale != 0) add_close_pair(job, segment, first + j, scale, first_set, a, lists, scratch, out);
      }
    }
  }
  if (!works) return;
#pragma unroll
  for (int k = 0; k < sets * values; ++k)
    out[job->values + THREAD + (first_set * values + k) * a.value_stride] += total[k];
}
