find_package(benchmark REQUIRED)
find_package(CLI11 REQUIRED)

add_executable(perf_operators operators.cpp)
target_link_libraries(perf_operators PRIVATE starfmm_objects starfmm_toolkit benchmark::benchmark_main)

add_executable(perf_accuracy accuracy.cpp)
target_link_libraries(perf_accuracy PRIVATE starfmm starfmm_toolkit CLI11::CLI11)
