# What the library links. It is shared, so its users need none of these to build.

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_search_module(STARPU REQUIRED IMPORTED_TARGET starpu-1.4 starpu-1.3)
pkg_check_modules(HWLOC REQUIRED IMPORTED_TARGET hwloc)
pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)
pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash>=0.8)

add_library(starfmm_dependencies INTERFACE)
target_link_libraries(starfmm_dependencies INTERFACE PkgConfig::STARPU PkgConfig::HWLOC PkgConfig::OPENBLAS
                                                     PkgConfig::LAPACKE PkgConfig::FFTW PkgConfig::XXHASH
                                                     Threads::Threads)
# StarPU's headers include OpenCL's.
target_compile_definitions(starfmm_dependencies INTERFACE CL_TARGET_OPENCL_VERSION=120)
