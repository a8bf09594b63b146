// Shared by the kernels that scale densities and values.

/// As core::times_unit.
FUNCTION double times_unit(double value, double length, Dimension unit) {
  const int whole = (int)unit.degree;
  value *= unit.factor;
#pragma unroll 1
  for (int k = 0; k < whole; ++k) value *= length;
#pragma unroll 1
  for (int k = 0; k > whole; --k) value /= length;
  return unit.degree == whole ? value : value * pow(length, unit.degree - whole);
}
