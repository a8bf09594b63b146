// What comes before and after the matrix products of a leaf's tables. It follows arrays.cl.

/// A group takes a run. The input stands in the table's place.
KERNEL(group_size) stage_runs(ARRAYS, StageArguments a) {
  const StagedRun run = LIST(StagedRun, a.runs)[GROUP];
  for (long n = THREAD; n < run.count; n += group_size)
    scratch[a.staged + run.place + n] = run.scale * ((GLOBAL const double*)table)[run.first + n * run.stride];
}

KERNEL(group_size) unstage_runs(ARRAYS, StageArguments a) {
  const StagedRun run = LIST(StagedRun, a.runs)[GROUP];
  for (long n = THREAD; n < run.count; n += group_size)
    out[run.first + n * run.stride] += run.scale * scratch[a.staged + run.place + n];
}

/// What one thread takes: a number of each of a job's boxes.
typedef struct {
  GLOBAL const TableSide* side;
  GLOBAL const TableJob* job;
  long row, place;  ///< within its parity
  int parity, number, boxes;
} JobNumber;

FUNCTION JobNumber job_number(TableArguments a, GLOBAL const char* lists, GLOBAL const char* table) {
  JobNumber own;
  own.side = LIST(TableSide, a.side);
  own.job = LIST(TableJob, a.jobs) + ITEM / own.side->size;
  own.row = a.first_row + ITEM / own.side->size;
  own.boxes = 1 << own.side->bits;
  const long sorted = ITEM % own.side->size;
  own.parity = 0;
  while (sorted >= own.side->classes[own.parity + 1]) ++own.parity;
  own.place = sorted - own.side->classes[own.parity];
  own.number = ((GLOBAL const int*)(table + own.side->maps))[own.job->turn * own.side->size + sorted];
  return own;
}

FUNCTION long place_in_blocks(TableArguments a, JobNumber own, int combination) {
  const long block = own.side->blocks[own.parity][combination];
  return a.blocks + own.side->starts[block] * a.rows + own.row * own.side->widths[block] +
         own.side->columns[own.parity][combination] + own.place;
}

KERNEL(group_size) spread_boxes(ARRAYS, TableArguments a) {
  if (ITEM >= a.count * LIST(TableSide, a.side)->size) return;
  const JobNumber own = job_number(a, lists, table);
  double x[8];
#pragma unroll
  for (int n = 0; n < 8; ++n)
    x[n] = own.job->boxes[0][n] < 0 ? 0 : scratch[a.staged + own.job->boxes[0][n] + own.number];
  butterfly(x);
#pragma unroll
  for (int n = 0; n < 8; ++n) {
    if (n < own.boxes) scratch[place_in_blocks(a, own, n)] = x[n];
  }
}

/// No two jobs of a launch add to one box.
KERNEL(group_size) merge_boxes(ARRAYS, TableArguments a) {
  if (ITEM >= a.count * LIST(TableSide, a.side)->size) return;
  const JobNumber own = job_number(a, lists, table);
  double x[8];
#pragma unroll
  for (int n = 0; n < 8; ++n) x[n] = n < own.boxes ? scratch[place_in_blocks(a, own, n)] : 0;
  butterfly(x);
#pragma unroll
  for (int n = 0; n < 8; ++n) {
    if (own.job->boxes[1][n] >= 0) scratch[a.staged + own.job->boxes[1][n] + own.number] += x[n];
  }
}
