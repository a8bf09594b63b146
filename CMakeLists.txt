cmake_minimum_required(VERSION 3.22)
project(
  starfmm
  VERSION 0.1.0
  DESCRIPTION "A fast multipole library that runs as a StarPU task graph"
  LANGUAGES CXX)

option(STARFMM_BUILD_TOOLS "Build the starfmm command" ${PROJECT_IS_TOP_LEVEL})
option(STARFMM_BUILD_TESTS "Build the tests and the examples" OFF)
option(STARFMM_BUILD_PERF "Build the benchmarks" OFF)
option(STARFMM_WERROR "Treat warnings as errors" OFF)
option(STARFMM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

# The objects are compiled once. The shared library exports their public part; tests link them whole.
add_library(starfmm_objects OBJECT)
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS core/*.cpp tree/*.cpp codelets/*.cpp tasks/*.cpp)
target_sources(starfmm_objects PRIVATE ${library_sources})
set_target_properties(starfmm_objects PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                                 VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(starfmm_objects PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(starfmm_objects PRIVATE STARFMM_VERSION="${PROJECT_VERSION}")
target_link_libraries(starfmm_objects PUBLIC starfmm_dependencies starfmm_flags)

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
target_link_libraries(starfmm PRIVATE $<BUILD_INTERFACE:starfmm_dependencies> $<BUILD_INTERFACE:starfmm_flags>)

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
