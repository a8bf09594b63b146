// Direct sums: the near field, and every step between points and surfaces.
//
// Before this stand the type `real`, the constants `densities`, `values` and `sets`, and a
// formula twice: `formula` in working precision and `exact_formula` in double. Both take r as x, y, z,
// |r|^2 and 1 / |r|, then `scales` (see detail::Trace), one density vector, and the values to add to.

FUNCTION void set_scales(double length, double first_rate, double second_rate, double* scales) {
  scales[0] = length;
  scales[1] = 1 / length;
  scales[2] = fmin(first_rate * length, 1e12);
  scales[3] = fmin(second_rate * length, 1e12);
}

/// A pair that the rounded coordinates cannot resolve, in double precision and in units of its own distance.
FUNCTION void add_close_pair(GLOBAL const double* target, long target_stride, GLOBAL const Segment* segment,
                             long j, long first_set, PairArguments a, GLOBAL const char* lists,
                             GLOBAL const double* scratch, GLOBAL double* sums) {
  double r[5];
  double length = 0;
#pragma unroll
  for (int axis = 0; axis < 3; ++axis) {
    const double x = target[axis * target_stride];
    const double y = scratch[segment->coordinates + axis * segment->stride + j];
    // The shift goes to the point near the far face, where subtracting it is exact.
    const double shift = segment->shift[axis];
    r[axis] = shift > 0 ? (x - shift) - y : x - (y + shift);
    length = fmax(length, fabs(r[axis]));
  }
  if (length == 0) return;
#pragma unroll
  for (int axis = 0; axis < 3; ++axis) r[axis] /= length;
  r[3] = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
  if (length * sqrt(r[3]) <= a.min_distance) return;
  r[4] = rsqrt(r[3]);
  double scales[4];
  set_scales(length, a.rates[0], a.rates[1], scales);

  GLOBAL const Dimension* units = LIST(Dimension, a.dimensions);
#pragma unroll 1
  for (long set = first_set; set < first_set + sets; ++set) {
    double density[densities];
    double value[values];
    // This is rare, and unrolling it would only swell the code.
#pragma unroll 1
    for (int b = 0; b < densities; ++b) {
      density[b] = times_unit(scratch[segment->densities + (set * densities + b) * segment->stride + j],
                              length, units[b]);
    }
#pragma unroll
    for (int v = 0; v < values; ++v) value[v] = 0;
    exact_formula(r, scales, density, value);
#pragma unroll 1
    for (int v = 0; v < values; ++v)
      sums[(set * values + v) * a.value_stride] +=
          times_unit(value[v] * a.factor, length, units[densities + v]);
  }
}

/// A thread owns one target, so nothing is atomic. The group reads the sources together, a tile at a time,
/// into shared memory, from where each is broadcast.
KERNEL(group_size) sum_pairs(ARRAYS, PairArguments a) {
  enum { width = 3 + sets * densities, strip = 32 };
  SHARED real tile[group_size * width];
  const PairJob job = LIST(PairJob, a.jobs)[GROUP % a.job_count];
  const long first_set = a.first_set + GROUP / a.job_count * sets;
  const int own = min(THREAD, job.count - 1);
  GLOBAL const double* target = scratch + job.coordinates + own;
  GLOBAL double* sums = out + job.values + own;

  double total[sets * values];
#pragma unroll
  for (int k = 0; k < sets * values; ++k) total[k] = 0;

  for (int link = job.first_link; link < job.first_link + job.link_count; ++link) {
    const long index = LIST(int, a.links)[link];
    GLOBAL const Segment* segment = LIST(Segment, a.segments) + index;
    GLOBAL const double* factors = scratch + a.scales + (index * a.sets + first_set) * (densities + values);
    double exact_scales[4];
    set_scales(segment->half_width, a.rates[0], a.rates[1], exact_scales);
    // As in Arithmetic::close_distance_in.
    const double close_distance = fmin(a.close_distance + 1.001 * a.min_distance * exact_scales[1], 1e18);
    const real close = (real)(close_distance * close_distance);
    real scales[4];
#pragma unroll
    for (int k = 0; k < 4; ++k) scales[k] = (real)exact_scales[k];
    real at[3];
#pragma unroll
    for (int axis = 0; axis < 3; ++axis) {
      const double x = target[axis * job.stride];
      at[axis] =
          (real)(a.to_surface ? x
                              : ((x - segment->centre[axis]) - segment->centre_low[axis]) * exact_scales[1]);
    }

    for (long first = 0; first < segment->count; first += group_size) {
      const int count = (int)min(segment->count - first, (long)group_size);
      SYNCHRONISE();
      if (THREAD < count) {
#pragma unroll
        for (int axis = 0; axis < 3; ++axis) {
          const double y = scratch[segment->coordinates + axis * segment->stride + first + THREAD];
          tile[THREAD * width + axis] =
              (real)(a.from_surface
                         ? y
                         : ((y - segment->source_centre[axis]) - segment->source_centre_low[axis]) *
                               exact_scales[1]);
        }
#pragma unroll
        for (int k = 0; k < sets * densities; ++k) {
          const long row = first_set * densities + k;
          tile[THREAD * width + 3 + k] =
              (real)(scratch[segment->densities + row * segment->stride + first + THREAD] *
                     factors[k / densities * (densities + values) + k % densities]);
        }
      }
      SYNCHRONISE();
      if (THREAD < job.count) {
        real sum[sets * values];
#pragma unroll
        for (int k = 0; k < sets * values; ++k) sum[k] = 0;
        for (int begin = 0; begin < count; begin += strip) {
          const int end = min(begin + strip, count);
          unsigned put_off = 0;  // a bit for each close source, the last one lowest
          for (int j = begin; j < end; ++j) {
            real r[5];
#pragma unroll
            for (int axis = 0; axis < 3; ++axis) r[axis] = at[axis] - tile[j * width + axis];
            r[3] = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
            put_off *= 2;
            if (r[3] < close) {
              ++put_off;
              continue;
            }
            r[4] = rsqrt(r[3]);
#pragma unroll
            for (int set = 0; set < sets; ++set) {
              real density[densities];
#pragma unroll
              for (int b = 0; b < densities; ++b) density[b] = tile[j * width + 3 + set * densities + b];
              formula(r, scales, density, sum + set * values);
            }
          }
          while (put_off != 0) {
            const int bit = 31 - LEADING_ZEROS(put_off);
            put_off ^= 1U << bit;
            add_close_pair(target, job.stride, segment, first + end - 1 - bit, first_set, a, lists, scratch,
                           sums);
          }
        }
#pragma unroll
        for (int k = 0; k < sets * values; ++k)
          total[k] += sum[k] * factors[k / values * (densities + values) + densities + k % values];
      }
    }
  }
  if (THREAD >= job.count) return;
#pragma unroll
  for (int k = 0; k < sets * values; ++k) sums[(first_set * values + k) * a.value_stride] += total[k];
}
