find_package(CLI11 REQUIRED)

add_executable(perf_accuracy accuracy.cpp)
target_link_libraries(perf_accuracy PRIVATE starfmm starfmm_toolkit CLI11::CLI11)
