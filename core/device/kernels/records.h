// What the host tells the kernels. It is C, and has only members of eight bytes or pairs of four, so that
// the host and every device lay it out alike.

enum {
  group_size = 64,
  copy_inputs = 16,
  copy_chunk = 1024,  ///< numbers of the destination that one group owns
  product_group_size = 128,
  product_bytes = 32,  ///< a group of the M2L product takes this many bytes of frequencies
  kernel_offsets = 343,
  most_planes = 12
};

typedef struct {
  long first, count;
} Range;

// ---- arrays.cl

typedef struct {
  long from, to;
  int count, input;
} Piece;

typedef struct {
  long chunks;  ///< a Range of pieces for each group
  long pieces;
  long adds;
} CopyArguments;

/// Group g reads `count` numbers at from + g * count, and writes one at to + g.
typedef struct {
  long from, count, to;
} LargestArguments;

/// See detail::Unit.
typedef struct {
  double degree, factor;
} Dimension;

/// Sources that act on some targets, with coordinates in units of one box. Arrays are in the scratch space.
typedef struct {
  double centre[3], centre_low[3];  ///< for the targets
  double source_centre[3], source_centre_low[3];
  double shift[3];       ///< of the sources: a periodic image
  double scales[4];      ///< see detail::Trace; the first is the box's half-width
  double close_squared;  ///< see Arithmetic::close_distance_in
  long coordinates, densities, attributes, stride, count;
} Segment;

/// See detail::ScaledPair. Its target is the place of that one's first value.
typedef struct {
  long target, source;
  double scale;
} ScaledSource;

typedef struct {
  long segments;
  long jobs, job_count;
  long links;       ///< the jobs' segments, as ints
  long dimensions;  ///< of each density, then of each value
  long scales;      ///< [segment][set][each density, then each value]
  long sets, first_set;
  long densities, values;
  long from_surface, to_surface;
  long value_stride;
  long keeps_coincident;  ///< see Arithmetic
  double factor, min_distance;
  double rates[2];
  long scaled_sources;  ///< by segment, target and source
  long scaled_ranges;   ///< a Range of them for each segment
  long table;           ///< see detail::DeviceFormula
  double core;          ///< see detail::PairTraits
} PairArguments;

/// See core::PieceTable.
enum { table_octaves = 120, table_row = 8 };

/// The targets of one group.
typedef struct {
  long coordinates, attributes, stride, values;
  int count, first_link, link_count, unused;
} PairJob;

/// Between values[row][component][point] and folded expansions: see core::Surface.
typedef struct {
  long values, folded;
  long boxes;  ///< for each box, its place from `folded` on
  long box_count, sets, components, orbits, points;
  long point_of, parities;  ///< in the table, in bytes
} FoldArguments;

/// Between families[job][set] and their children: see core::mix_family.
typedef struct {
  long families;
  long children;  ///< for each job, the places of eight boxes, or -1
  long jobs, sets, size;
} MixArguments;

// ---- products.cl. The CPU variant reads these too: see core/volume/products.hpp.

/// The numbers of one component of one box, between a task's array and its scratch space.
typedef struct {
  long slot, first, stride, count;
  long place;
  double scale;
} StagedRun;

/// How the numbers of 2^bits boxes become a row of each of a table's eight blocks, or come from them.
typedef struct {
  long bits, size;
  long classes[9];            ///< where each parity starts, among the numbers sorted by it
  long blocks[8][8];          ///< for a parity and a combination of the boxes
  long columns[8][8];         ///< within that block
  long starts[8], widths[8];  ///< of each block, in a row of them all
  long maps;                  ///< in the table, in bytes: for each of three turns, the sorted numbers as ints
} TableSide;

typedef struct {
  TableSide sides[2];  ///< in, and out
  long matrices[8];    ///< in the table, in numbers
  long single;
  long first_job, job_count;
} TableUse;

typedef struct {
  long turn;
  long boxes[2][8];  ///< for each side, their places among the staged numbers, or -1
} TableJob;

typedef struct {
  long runs, staged;
} StageArguments;

/// `count` jobs are the rows from `first_row` on, of blocks that have `rows`.
typedef struct {
  long side, jobs, count;
  long first_row, rows;
  long staged, blocks;
} TableArguments;

// ---- m2l.cl

/// The boxes of a family that take part, which have consecutive numbers.
typedef struct {
  int first, active;
} Siblings;

typedef struct {
  Siblings boxes;
  int first_link, link_count;
} TargetFamily;

typedef struct {
  Siblings boxes;
  int direction, unused;
} SourceFamily;

typedef struct {
  int value, density, table, unused;
} Product;

/// A row is one component of one box. A pass takes the plane frequencies from `first_lane` on. The places of
/// arrays in working precision count numbers of that precision.
typedef struct {
  long order, orbits, components, tables;
  long cell_lanes;  ///< SpectrumShape::lanes
  long all_lanes, first_lane, lanes;
  long parities, products, product_count, targets, target_count, links;
  long source_boxes, target_boxes;
  long expansions, unit;  ///< one set of the sources' multipoles, and their largest magnitude
  long places, set;       ///< of the target boxes in the output, and of the set within a box
  long folded, source_slab, target_slab, partial;
  long separates;
} FourierArguments;
