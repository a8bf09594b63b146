// What the examples with StarPU tasks of their own share.
#pragma once

#include <starpu.h>

#include <span>

inline std::span<double> numbers_in(void* buffer) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): StarPU keeps addresses as integers.
  return {reinterpret_cast<double*>(STARPU_VECTOR_GET_PTR(buffer)), STARPU_VECTOR_GET_NX(buffer)};
}

inline starpu_codelet codelet_of(const char* name, starpu_cpu_func_t function) {
  starpu_codelet codelet;
  starpu_codelet_init(&codelet);
  codelet.name = name;
  codelet.cpu_funcs[0] = function;
  codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
  return codelet;
}
