// Reads a core::PieceTable, whose header describes the layout.

/// One of the table's functions at s.
FUNCTION double look_up(GLOBAL const long* table, int function, int functions, double s) {
  s = fmin(fmax(s, ldexp(1.0, -table_octaves - 1)), 1.0);
  const int exponent = ilogb(s);
  GLOBAL const long* octave = table + 2 * (exponent + table_octaves + 1);
  const int bits = 52 - (int)octave[1];
  const long piece = octave[0] + ((long)(exponent + 1022) << bits) + (long)ldexp(s, bits - exponent);
  GLOBAL const double* row = (GLOBAL const double*)table + (piece * functions + function) * table_row;
  const double t = s * row[table_row - 1] - 1;
  double sum = 0;
#pragma unroll
  for (int k = table_row - 2; k >= 0; --k) sum = sum * t + row[k];
  return sum;
}
