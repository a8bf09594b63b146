#include "core/support/instruction_set.hpp"

#include <array>
#include <cstdlib>
#include <string>

#include "starfmm/detail/rsqrt.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

std::vector<Isa> available_isas() {
  std::vector<Isa> isas{Isa::portable};
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return isas;
  isas.push_back(Isa::avx2);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    isas.push_back(Isa::avx512);
  }
#elif defined(__aarch64__)
  isas.push_back(Isa::neon);
#endif
  return isas;
}

Isa selected_isa() {
  const std::vector<Isa> isas = available_isas();
  const char* wanted = std::getenv("STARFMM_ISA");
  if (wanted == nullptr || *wanted == '\0') return isas.back();
  std::string names;
  for (const Isa isa : isas) {
    if (name_of(isa) == wanted) return isa;
    names += (names.empty() ? "" : ", ") + std::string(name_of(isa));
  }
  throw InputError("STARFMM_ISA is '" + std::string(wanted) + "', but this processor runs: " + names);
}

std::string_view name_of(Isa isa) {
  constexpr std::array names{"portable", "avx2", "avx512", "neon"};
  return names[static_cast<int>(isa)];
}

double rough_root_error(Isa isa, bool single) {
  return detail::with_isa(isa, [&]<class Set>(Set) {
    return single ? detail::Rsqrt<float, Set, true>::error : detail::Rsqrt<double, Set, true>::error;
  });
}

int vector_bytes(Isa isa) {
  return detail::with_isa(isa, []<class Set>(Set) { return Set::bytes; });
}

}  // namespace starfmm::core
