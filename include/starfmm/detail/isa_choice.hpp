// Names an instruction set. isa.hpp has their operations, and takes long to compile.
#pragma once

namespace starfmm::detail {

enum class Isa { portable, avx2, avx512, neon };

}  // namespace starfmm::detail
