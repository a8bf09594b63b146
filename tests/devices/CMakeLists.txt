file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(starfmm_device_tests ${sources})
target_link_libraries(starfmm_device_tests PRIVATE starfmm_objects starfmm_transport starfmm_test_support
                                                   GTest::gtest_main)
target_compile_options(starfmm_device_tests PRIVATE -O0)
if(has_cuda)
  target_sources(starfmm_device_tests PRIVATE cuda/compilation_test.cpp)
  set_property(SOURCE cuda/compilation_test.cpp PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
endif()
compile_together(starfmm_device_tests)
# Drivers keep memory until the process ends. An OpenCL driver keeps what it compiles, so these tests take turns: two
# at once would both compile CLBlast.
set(properties TIMEOUT 900 ENVIRONMENT_MODIFICATION ASAN_OPTIONS=set:detect_leaks=0)
gtest_discover_tests(starfmm_device_tests ${discovery} TEST_FILTER -*/EachKernel.*
                     PROPERTIES ${properties} ENVIRONMENT ${own_cache} RESOURCE_LOCK compiled_kernels)
# These compile much and compute little, so PoCL does not optimise them. Their operators are too small for the cache.
gtest_discover_tests(starfmm_device_tests ${discovery} TEST_FILTER */EachKernel.* PROPERTIES ${properties}
                     ENVIRONMENT POCL_EXTRA_BUILD_FLAGS=-cl-opt-disable RESOURCE_LOCK plain_kernels)

# Again on two PoCL devices. StarPU describes a node once, so that one has a folder of its own.
set(two_devices "POCL_DEVICES=set:pthread pthread" STARPU_PERF_MODEL_DIR=set:${CMAKE_CURRENT_BINARY_DIR}/two-devices)
foreach(kind IN ITEMS "" Exhaustive)
  set(filter Devices/Division.*/opencl)
  if(kind)
    set(filter */opencl*-${filter})
  endif()
  gtest_discover_tests(starfmm_device_tests ${discovery} TEST_FILTER ${filter} TEST_PREFIX OnTwo${kind}.
                       TEST_LIST on_two${kind} PROPERTIES TIMEOUT 900 RESOURCE_LOCK compiled_kernels)
endforeach()
file(CONFIGURE OUTPUT two_devices.cmake @ONLY CONTENT [[
if(on_two)
  set_tests_properties(${on_two} ${on_twoExhaustive} PROPERTIES ENVIRONMENT "@own_cache@"
                       ENVIRONMENT_MODIFICATION "@two_devices@;ASAN_OPTIONS=set:detect_leaks=0")
endif()
]])
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/two_devices.cmake)

add_library(oclgrind_in_turn MODULE oclgrind/in_turn.cpp)
target_link_libraries(oclgrind_in_turn PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(oclgrind_in_turn PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
                                                  CXX_VISIBILITY_PRESET default)

add_script_test(test_without_gpu ${CMAKE_CURRENT_SOURCE_DIR}/test_without_gpu.py)
foreach(device opencl cuda)
  add_script_test(test_command_on_${device} ${CMAKE_CURRENT_SOURCE_DIR}/test_device_command.py STARFMM_TEST_DEVICE=${device})
  set_tests_properties(test_command_on_${device} PROPERTIES RESOURCE_LOCK compiled_kernels)
endforeach()
