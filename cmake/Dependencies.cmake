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

if(STARFMM_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
  string(REPLACE starpu starpumpi starpu_mpi_module ${STARPU_MODULE_NAME})
  pkg_check_modules(STARPU_MPI IMPORTED_TARGET ${starpu_mpi_module})
  if(MPI_CXX_FOUND AND STARPU_MPI_FOUND)
    add_library(starfmm_mpi_dependencies INTERFACE)
    target_link_libraries(starfmm_mpi_dependencies INTERFACE PkgConfig::STARPU_MPI MPI::MPI_CXX)
  elseif(NOT STARFMM_MPI STREQUAL "AUTO")
    message(FATAL_ERROR "STARFMM_MPI is on, but MPI or ${starpu_mpi_module} was not found")
  endif()
endif()
