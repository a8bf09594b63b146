find_package(benchmark REQUIRED)
find_package(CLI11 REQUIRED)

add_executable(perf_operators operators.cpp)
target_link_libraries(perf_operators PRIVATE starfmm_objects starfmm_transport starfmm_toolkit benchmark::benchmark_main)

add_executable(perf_accuracy accuracy.cpp)
target_link_libraries(perf_accuracy PRIVATE starfmm starfmm_toolkit CLI11::CLI11)
optimise_lightly(perf_accuracy)

add_executable(perf_limits limits.cpp)
target_link_libraries(perf_limits PRIVATE starfmm_objects starfmm_transport starfmm_toolkit)

add_executable(perf_costs costs.cpp)
target_link_libraries(perf_costs PRIVATE starfmm_objects starfmm_transport starfmm_toolkit)
optimise_lightly(perf_costs)

add_executable(perf_serial serial.cpp)
target_link_libraries(perf_serial PRIVATE starfmm_objects starfmm_transport starfmm_toolkit)
optimise_lightly(perf_serial)

add_executable(perf_small small.cpp)
target_link_libraries(perf_small PRIVATE starfmm starfmm_toolkit)

if(TARGET starfmm_mpi_dependencies)
  add_executable(perf_overlap overlap.cpp)
  target_link_libraries(perf_overlap PRIVATE starfmm starfmm_toolkit CLI11::CLI11 MPI::MPI_CXX)
  optimise_lightly(perf_overlap)
endif()

if(TARGET example_petsc AND TARGET MPI::MPI_CXX)
  add_executable(perf_amg amg.cpp)
  target_link_libraries(perf_amg PRIVATE starfmm starfmm_toolkit PkgConfig::PETSC MPI::MPI_CXX)
endif()
