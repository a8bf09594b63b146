// M2L: the pruned transforms and products of core/expansions/fourier/m2l.cpp, on the same tables. Before this
// stands the type `real`.
//
// Neighbouring threads take neighbouring frequencies. A slab is [x frequency][row][real, imaginary][lane].

#define WORKING(place) ((GLOBAL real*)scratch + (place))

FUNCTION long planes_of(FourierArguments a) { return (a.order + 1) / 2; }

/// A power of two changes no rounding, so results do not depend on how boxes fall into tasks.
FUNCTION double unit_of(FourierArguments a, GLOBAL const double* scratch) {
  return sizeof(real) == 8 ? 1 : ldexp(1.0, ilogb(fmax(scratch[a.unit], 1e-300)));
}

/// Where a parity of a component starts in a folded expansion.
FUNCTION long class_start(FourierArguments a, GLOBAL const char* lists, long component, int parity) {
  return ((parity ^ LIST(int, a.parities)[component]) * a.components + component) * a.orbits;
}

/// The four factors of a face's first orbit are `cell_lanes` apart, and so is the next orbit's first.
FUNCTION GLOBAL const real* plane_factors(FourierArguments a, GLOBAL const char* table, long lane) {
  return (GLOBAL const real*)table + lane / a.cell_lanes * planes_of(a) * planes_of(a) * 4 * a.cell_lanes +
         lane % a.cell_lanes;
}

FUNCTION GLOBAL const real* line_factors(FourierArguments a, GLOBAL const char* table) {
  return plane_factors(a, table, a.all_lanes);
}

/// To folded[row][orbit][parity], in working precision.
KERNEL(group_size) load_multipoles(ARRAYS, FourierArguments a) {
  if (ITEM >= a.source_boxes * a.components * a.orbits * 8) return;
  const long row = ITEM / 8 / a.orbits;
  const long from = a.expansions + row % a.source_boxes * a.components * a.orbits * 8 +
                    class_start(a, lists, row / a.source_boxes, (int)(ITEM % 8)) + ITEM / 8 % a.orbits;
  WORKING(a.folded)[ITEM] = (real)(scratch[from] / unit_of(a, scratch));
}

KERNEL(group_size) forward(ARRAYS, FourierArguments a) {
  const long rows = a.source_boxes * a.components;
  if (ITEM >= rows * a.lanes) return;
  const long row = ITEM / a.lanes;
  const int planes = (int)planes_of(a);
  GLOBAL const real* folded = WORKING(a.folded) + row * a.orbits * 8;

  // The loops over planes are unrolled in full, which keeps this in registers.
  real plane[most_planes][4];  // real and imaginary, even in x; then the same, odd in x
#pragma unroll
  for (int h = 0; h < most_planes; ++h) {
    real sum[4] = {0, 0, 0, 0};
    GLOBAL const real* factors = plane_factors(a, table, a.first_lane + ITEM % a.lanes);
    const int orbits = h >= planes ? 0 : h + 1 == planes ? planes * planes : 2 * planes - 1;
#pragma unroll 1
    for (int j = 0; j < orbits; ++j, folded += 8, factors += 4 * a.cell_lanes) {
#pragma unroll
      for (int p = 0; p < 8; ++p)
        sum[2 * (p % 2) + (p + 2) / 4 % 2] += factors[p / 2 * a.cell_lanes] * folded[p];
    }
#pragma unroll
    for (int part = 0; part < 4; ++part) plane[h][part] = sum[part];
  }

  GLOBAL const real* line = line_factors(a, table);
  GLOBAL real* cells = WORKING(a.source_slab) + row * 2 * a.lanes + ITEM % a.lanes;
  for (long k = 0; k < a.order; ++k, line += 2 * planes) {
    real sum[4] = {0, 0, 0, 0};
#pragma unroll
    for (int h = 0; h < most_planes; ++h) {
      if (h >= planes) continue;
#pragma unroll
      for (int part = 0; part < 4; ++part) sum[part] += plane[h][part] * line[2 * h + part / 2];
    }
    GLOBAL real* up = cells + k * rows * 2 * a.lanes;
    up[0] = sum[0] + sum[3];
    up[a.lanes] = sum[1] - sum[2];
    if (k == 0) continue;
    GLOBAL real* down = cells + (2 * a.order - 1 - k) * rows * 2 * a.lanes;
    down[0] = sum[0] - sum[3];
    down[a.lanes] = sum[1] + sum[2];
  }
}

/// For a complex kernel: from the sources' spectra u and v to u + iv and u - iv, or twice the inverse for the
/// targets'.
KERNEL(group_size) pair_components(ARRAYS, FourierArguments a) {
  const long boxes = a.separates ? a.target_boxes : a.source_boxes;
  if (ITEM >= (2 * a.order - 1) * boxes * a.lanes) return;
  const long row = ITEM / a.lanes / boxes * 2 * boxes + ITEM / a.lanes % boxes;
  GLOBAL real* u = WORKING(a.separates ? a.target_slab : a.source_slab) + row * 2 * a.lanes + ITEM % a.lanes;
  GLOBAL real* v = u + boxes * 2 * a.lanes;
  const real x[4] = {u[0], u[a.lanes], v[0], v[a.lanes]};
  u[0] = a.separates ? x[0] + x[2] : x[0] - x[3];
  u[a.lanes] = a.separates ? x[1] + x[3] : x[1] + x[2];
  v[0] = a.separates ? x[1] - x[3] : x[0] + x[3];
  v[a.lanes] = a.separates ? x[2] - x[0] : x[1] - x[2];
}

enum { product_lanes = product_bytes / sizeof(real), product_families = product_group_size / product_lanes };

/// The 64 pairs of two families have 27 offsets, so each number of the kernel is read once for all its pairs.
FUNCTION void add_family(IN_SHARED const real* spectrum, const real* from, real* sum) {
#pragma unroll
  for (int step = 0; step < 27; ++step) {
    const int x = step % 3 - 1, y = step / 3 % 3 - 1, z = step / 9 - 1;
    const real re = spectrum[(x + 7 * y + 49 * z) * 2 * product_lanes];
    const real im = spectrum[(x + 7 * y + 49 * z) * 2 * product_lanes + product_lanes];
#pragma unroll
    for (int to = 0; to < 8; ++to) {
      const int sx = (to & 1) - x, sy = (to >> 1 & 1) - y, sz = (to >> 2) - z;
      if (((sx | sy | sz) & ~1) != 0) continue;
      const int source = sx + 2 * sy + 4 * sz;
      sum[2 * to] = sum[2 * to] + re * from[2 * source] - im * from[2 * source + 1];
      sum[2 * to + 1] = sum[2 * to + 1] + re * from[2 * source + 1] + im * from[2 * source];
    }
  }
}

/// A group holds the kernel's spectrum for a few frequencies and all offsets in shared memory. A thread holds
/// the sums of one family at one frequency in registers.
KERNEL(product_group_size) multiply(ARRAYS, FourierArguments a) {
  SHARED real spectrum[kernel_offsets * 2 * product_lanes];
  const long side = 2 * a.order - 1;
  const long family_groups = (a.target_count + product_families - 1) / product_families;
  const long lane_groups = (a.lanes + product_lanes - 1) / product_lanes;
  const long family = GROUP % family_groups * product_families + THREAD / product_lanes;
  const long lane = GROUP / family_groups % lane_groups * product_lanes + THREAD % product_lanes;
  const long k = GROUP / family_groups / lane_groups % side;
  const long component = GROUP / family_groups / lane_groups / side;
  const int works = family < a.target_count && lane < a.lanes;
  const TargetFamily target = LIST(TargetFamily, a.targets)[works ? family : 0];
  const long table_lane = a.first_lane + min(lane, a.lanes - 1);

  real sum[16];
#pragma unroll
  for (int n = 0; n < 16; ++n) sum[n] = 0;
  for (long term = 0; term < a.product_count; ++term) {
    const Product product = LIST(Product, a.products)[term];
    if (product.value != component) continue;
    GLOBAL const real* slice = (GLOBAL const real*)table + table_lane % a.cell_lanes +
                               ((table_lane / a.cell_lanes * side + k) * a.tables + product.table) *
                                   kernel_offsets * 2 * a.cell_lanes;
    SYNCHRONISE();
    for (int n = THREAD / product_lanes; n < 2 * kernel_offsets; n += product_families)
      spectrum[n * product_lanes + THREAD % product_lanes] = slice[n * a.cell_lanes];
    SYNCHRONISE();

    GLOBAL const real* sources =
        WORKING(a.source_slab) + (k * a.components + product.density) * a.source_boxes * 2 * a.lanes + lane;
    for (int link = 0; works && link < target.link_count; ++link) {
      const SourceFamily source = LIST(SourceFamily, a.links)[target.first_link + link];
      GLOBAL const real* next = sources + source.boxes.first * 2 * a.lanes;
      real from[16];
#pragma unroll
      for (int octant = 0; octant < 8; ++octant) {
        const int active = source.boxes.active >> octant & 1;
        from[2 * octant] = active ? next[0] : 0;
        from[2 * octant + 1] = active ? next[a.lanes] : 0;
        next += active ? 2 * a.lanes : 0;
      }
      const int d = source.direction;
      const int centre = kernel_offsets / 2 - 2 * (d % 3 - 1 + 7 * (d / 3 % 3 - 1) + 49 * (d / 9 - 1));
      add_family(spectrum + centre * 2 * product_lanes + THREAD % product_lanes, from, sum);
    }
  }
  if (!works) return;
  GLOBAL real* to = WORKING(a.target_slab) + lane +
                    ((k * a.components + component) * a.target_boxes + target.boxes.first) * 2 * a.lanes;
#pragma unroll
  for (int octant = 0; octant < 8; ++octant) {
    if ((target.boxes.active >> octant & 1) == 0) continue;
    to[0] = sum[2 * octant];
    to[a.lanes] = sum[2 * octant + 1];
    to += 2 * a.lanes;
  }
}

/// The transpose of the second half of `forward`. Fills this pass's part of partial[row][plane][part][lane].
KERNEL(group_size) backward_x(ARRAYS, FourierArguments a) {
  const long rows = a.target_boxes * a.components;
  const long planes = planes_of(a);
  if (ITEM >= rows * planes * a.lanes) return;
  const long lane = ITEM % a.lanes;
  GLOBAL const real* cells = WORKING(a.target_slab) + ITEM / a.lanes / planes * 2 * a.lanes + lane;
  GLOBAL const real* line = line_factors(a, table) + 2 * (ITEM / a.lanes % planes);
  real sum[4] = {0, 0, 0, 0};
  for (long k = 0; k < a.order; ++k, line += 2 * planes) {
    GLOBAL const real* up = cells + k * rows * 2 * a.lanes;
    GLOBAL const real* down = cells + (2 * a.order - 1 - k) * rows * 2 * a.lanes;
    const real down_real = k == 0 ? 0 : down[0];
    const real down_imaginary = k == 0 ? 0 : down[a.lanes];
    sum[0] += (up[0] + down_real) * line[0];
    sum[1] += (up[a.lanes] + down_imaginary) * line[0];
    sum[2] += (down_imaginary - up[a.lanes]) * line[1];
    sum[3] += (up[0] - down_real) * line[1];
  }
#pragma unroll
  for (int part = 0; part < 4; ++part)
    WORKING(a.partial)[(ITEM / a.lanes * 4 + part) * a.all_lanes + a.first_lane + lane] = sum[part];
}

/// The transpose of the first half of `forward`, over all frequencies. Adds to the check values.
KERNEL(group_size) backward_yz(ARRAYS, FourierArguments a) {
  if (ITEM >= a.target_boxes * a.components * a.orbits) return;
  const long row = ITEM / a.orbits;
  const long orbit = ITEM % a.orbits;
  const long planes = planes_of(a);
  const long h = min(orbit / (2 * planes - 1), planes - 1);
  GLOBAL const real* partial = WORKING(a.partial) + (row * planes + h) * 4 * a.all_lanes;
  double total[8] = {0, 0, 0, 0, 0, 0, 0, 0};
  for (long first = 0; first < a.all_lanes; first += a.cell_lanes) {
    GLOBAL const real* factors =
        plane_factors(a, table, first) + (orbit - h * (2 * planes - 1)) * 4 * a.cell_lanes;
    real sum[8] = {0, 0, 0, 0, 0, 0, 0, 0};
    for (long lane = 0; lane < a.cell_lanes; ++lane) {
#pragma unroll
      for (int p = 0; p < 8; ++p) {
        sum[p] += factors[p / 2 * a.cell_lanes + lane] *
                  partial[(2 * (p % 2) + (p + 2) / 4 % 2) * a.all_lanes + first + lane];
      }
    }
#pragma unroll
    for (int p = 0; p < 8; ++p) total[p] += sum[p];
  }
  GLOBAL double* expansion = out + LIST(long, a.places)[row % a.target_boxes] + a.set + orbit;
  const double unit = unit_of(a, scratch);
#pragma unroll
  for (int p = 0; p < 8; ++p) expansion[class_start(a, lists, row / a.target_boxes, p)] += total[p] * unit;
}
