find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(starfmm_test_support STATIC ${support_sources})
target_link_libraries(starfmm_test_support PUBLIC starfmm_toolkit starfmm_dependencies GTest::gtest GTest::gmock)

file(GLOB test_sources CONFIGURE_DEPENDS core/*.cpp tree/*.cpp tasks/*.cpp solvers/*.cpp bindings/*.cpp tools/*.cpp)
add_executable(starfmm_tests main.cpp ${test_sources})
target_link_libraries(starfmm_tests PRIVATE starfmm_objects starfmm_transport starfmm_test_support)
# Optimising the assertions would double the build time and gain nothing.
target_compile_options(starfmm_tests PRIVATE -O0)
# This one checks the accuracy that needs multiplies and adds to be fused.
set_source_files_properties(core/elementary_test.cpp PROPERTIES COMPILE_OPTIONS -O2)
has_vector_loops(support/user_kernels.cpp support/counting.cpp tasks/user_kernel_test.cpp core/elementary_test.cpp)
compile_together(starfmm_test_support)
compile_together(starfmm_tests)
# The tests share operators through a cache of their own.
set(cache STARFMM_CACHE_DIR=${CMAKE_CURRENT_BINARY_DIR}/cache)
set(own_cache ${cache})
# StarPU loads every OpenCL driver, even to use none.
set(no_opencl OCL_ICD_VENDORS=set:${CMAKE_CURRENT_BINARY_DIR}/no-drivers)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/no-drivers)
set(discovery DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
gtest_discover_tests(starfmm_tests ${discovery}
                     PROPERTIES TIMEOUT 900 ENVIRONMENT ${cache} ENVIRONMENT_MODIFICATION ${no_opencl})

# The same objects, linked as a build without MPI links them.
add_executable(example_without_mpi ${PROJECT_SOURCE_DIR}/examples/ranks.cpp $<TARGET_OBJECTS:starfmm_without_mpi>)
target_link_libraries(example_without_mpi PRIVATE starfmm_objects)
add_test(NAME example_without_mpi COMMAND example_without_mpi)

# What other systems than Linux get in place of its calls.
set(posix_sources platform.cpp memory_limit.cpp output_file.cpp)
list(TRANSFORM posix_sources PREPEND ${PROJECT_SOURCE_DIR}/core/support/)
add_executable(plain_posix_tests core/platform_test.cpp ${posix_sources})
target_include_directories(plain_posix_tests PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(plain_posix_tests PRIVATE STARFMM_PLAIN_POSIX)
target_compile_options(plain_posix_tests PRIVATE -O0)
target_link_libraries(plain_posix_tests PRIVATE starfmm_flags GTest::gtest_main)
compile_together(plain_posix_tests)
add_test(NAME Platform.WithPlainPosix COMMAND plain_posix_tests)

if(TARGET starfmm_mpi_dependencies)
  add_subdirectory(comm)
  set(cache "${cache};STARFMM_MPIRUN=${MPIEXEC_EXECUTABLE};${mpi_environment}")
endif()

# The command, the examples, the installed package and the layering are tested from outside.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
# add_script_test(NAME SCRIPT [VARIABLE=VALUE...]). It counts as skipped if all its tests are.
function(add_script_test name script)
  add_test(NAME ${name} COMMAND ${Python3_EXECUTABLE} -B -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(
    ${name}
    PROPERTIES TIMEOUT 900 SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in" ENVIRONMENT
               "${cache};STARFMM_BUILD=${PROJECT_BINARY_DIR};STARFMM_SANITIZED=$<BOOL:${STARFMM_SANITIZE}>;${ARGN}")
endfunction()
file(GLOB scripts CONFIGURE_DEPENDS test_*.py tools/test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  add_script_test(${name} ${script} STARFMM_STARPU_TOOLS=${STARPU_PREFIX}/bin)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT_MODIFICATION ${no_opencl})
endforeach()

if(TARGET starfmm_python)
  add_script_test(test_python ${CMAKE_CURRENT_SOURCE_DIR}/bindings PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  add_script_test(Exhaustive.smooth_kernels ${CMAKE_CURRENT_SOURCE_DIR}/bindings/sweep_smooth_kernels.py
                  PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  set_tests_properties(Exhaustive.smooth_kernels PROPERTIES TIMEOUT 3600)
endif()

add_subdirectory(devices)
