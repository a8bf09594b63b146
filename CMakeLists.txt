cmake_minimum_required(VERSION 3.22)
project(
  starfmm
  VERSION 0.1.0
  DESCRIPTION "A fast multipole library that runs as a StarPU task graph"
  LANGUAGES CXX)

option(STARFMM_BUILD_TOOLS "Build the starfmm command" ${PROJECT_IS_TOP_LEVEL})
option(STARFMM_BUILD_TESTS "Build the tests and the examples" OFF)
option(STARFMM_BUILD_PERF "Build the benchmarks" OFF)
set(STARFMM_MPI AUTO CACHE STRING "Run across MPI ranks: ON, OFF, or AUTO if MPI and StarPU-MPI are found")
option(STARFMM_WERROR "Treat warnings as errors" OFF)
option(STARFMM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

# The objects are compiled once. The shared library exports their public part; tests link them whole.
function(add_objects name)
  add_library(${name} OBJECT ${ARGN})
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                           VISIBILITY_INLINES_HIDDEN ON)
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(${name} PRIVATE STARFMM_VERSION="${PROJECT_VERSION}")
  target_link_libraries(${name} PUBLIC starfmm_dependencies starfmm_flags)
endfunction()
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS core/*.cpp tree/*.cpp codelets/*.cpp tasks/*.cpp)
file(GLOB comm_sources CONFIGURE_DEPENDS comm/*.cpp)
add_objects(starfmm_objects ${library_sources} ${comm_sources})

# Only comm/mpi/ sees MPI. starfmm_transport links the side of it that this build has.
add_objects(starfmm_without_mpi comm/mpi/absent.cpp)
add_library(starfmm_transport INTERFACE)
if(TARGET starfmm_mpi_dependencies)
  add_objects(starfmm_with_mpi comm/mpi/mpi_channel.cpp comm/mpi/mpi_ranks.cpp comm/mpi/start.cpp)
  target_link_libraries(starfmm_with_mpi PUBLIC starfmm_mpi_dependencies)
  target_sources(starfmm_transport INTERFACE $<TARGET_OBJECTS:starfmm_with_mpi>)
  target_link_libraries(starfmm_transport INTERFACE $<LINK_ONLY:starfmm_mpi_dependencies>)
else()
  target_sources(starfmm_transport INTERFACE $<TARGET_OBJECTS:starfmm_without_mpi>)
endif()

add_library(starfmm SHARED $<TARGET_OBJECTS:starfmm_objects>)
add_library(starfmm::starfmm ALIAS starfmm)
set_target_properties(
  starfmm
  PROPERTIES VERSION ${PROJECT_VERSION}
             SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
             INSTALL_RPATH_USE_LINK_PATH ON)
target_include_directories(starfmm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(starfmm PUBLIC cxx_std_20)
target_link_libraries(starfmm PRIVATE "$<BUILD_INTERFACE:starfmm_transport;starfmm_dependencies;starfmm_flags>")

if(STARFMM_BUILD_TOOLS OR STARFMM_BUILD_TESTS OR STARFMM_BUILD_PERF)
  add_subdirectory(tools)
endif()
if(STARFMM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
if(STARFMM_BUILD_PERF)
  add_subdirectory(perf)
endif()
include(cmake/Install.cmake)
