# This folder also builds on its own, against an installed starfmm.
cmake_minimum_required(VERSION 3.22)
project(starfmm_examples LANGUAGES CXX)
if(NOT TARGET starfmm::starfmm)
  find_package(starfmm REQUIRED)
  # A kernel of your own is compiled in your program, so its speed depends on this.
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
  endif()
endif()

foreach(name potential elasticity leapfrog ranks)
  add_executable(example_${name} ${name}.cpp)
  target_link_libraries(example_${name} PRIVATE starfmm::starfmm $<TARGET_NAME_IF_EXISTS:starfmm_flags>)
  # Each checks its own result.
  add_test(NAME example_${name} COMMAND example_${name})
  set_tests_properties(example_${name} PROPERTIES ENVIRONMENT STARFMM_CACHE_DIR=off)
endforeach()
if(COMMAND has_vector_loops)
  has_vector_loops(elasticity.cpp)
endif()
