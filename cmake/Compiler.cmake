# The flags of the project's own targets. None of them reaches a user's code.

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  find_program(CCACHE_PROGRAM ccache)
  if(CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE_PROGRAM})
  endif()
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_library(starfmm_flags INTERFACE)
target_compile_features(starfmm_flags INTERFACE cxx_std_20)
# There is no -march: the vector loops name their own instruction sets and are chosen at run time.
# Aggregates are initialised by name with fields left out, so that warning is off.
target_compile_options(starfmm_flags INTERFACE -fno-math-errno -ffp-contract=fast -Wall -Wextra -Wpedantic
                                               -Wno-missing-field-initializers)
# A host project without a build type would get no optimisation.
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  target_compile_options(starfmm_flags INTERFACE -O3 -DNDEBUG)
endif()
if(STARFMM_WERROR)
  target_compile_options(starfmm_flags INTERFACE -Werror)
endif()
if(STARFMM_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(starfmm_flags INTERFACE ${sanitizers} -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  target_link_options(starfmm_flags INTERFACE ${sanitizers})
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT STARFMM_SANITIZE)
  # GCC collects its garbage from 128 MB up, which takes a tenth of its time. This makes that 700 MB.
  target_compile_options(starfmm_flags INTERFACE $<$<COMPILE_LANGUAGE:CXX>:--param=ggc-min-heapsize=700000>)
endif()

# For a target whose speed does not matter. -O1 takes a third less time than -O3.
function(optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endfunction()

# compile_together(TARGET [FOLDER...]): a unity build. Most of a small file's time goes into the standard headers and
# their templates, which are then compiled once. There is a unit for each folder named, and one for all other sources.
# A source belongs to the first folder that holds it. Names in the unnamed namespaces of a unit must not clash.
function(compile_together target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${STARFMM_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source)
    set(unit rest)
    foreach(folder IN LISTS ARGN)
      set(path ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
      cmake_path(IS_PREFIX path ${source} holds)
      if(holds)
        string(MAKE_C_IDENTIFIER ${folder} unit)
        break()
      endif()
    endforeach()
    # A unit has one set of flags.
    get_property(options SOURCE ${source} PROPERTY COMPILE_OPTIONS)
    get_property(definitions SOURCE ${source} PROPERTY COMPILE_DEFINITIONS)
    get_property(alone SOURCE ${source} PROPERTY SKIP_UNITY_BUILD_INCLUSION)
    if(NOT options AND NOT definitions AND NOT alone)
      set_property(SOURCE ${source} PROPERTY UNITY_GROUP ${unit})
    endif()
  endforeach()
endfunction()

# Marks files that compile vector loops. Each is compiled on its own, so that no other file changes what is inlined.
# The sanitizers' checks named here put every vector in memory: a file would take many minutes, and run 70 times as
# long. Bounds, use after free and arithmetic are still checked.
function(has_vector_loops)
  set_property(SOURCE ${ARGN} PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
  if(STARFMM_SANITIZE)
    set_property(SOURCE ${ARGN} APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize-address-use-after-scope
                                                -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
  endif()
endfunction()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC bug 105651: a false alarm on "text" + std::string.
  target_compile_options(starfmm_flags INTERFACE -Wno-restrict)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 14)
  # A false alarm on every loop over a span that a temporary returns.
  target_compile_options(starfmm_flags INTERFACE -Wno-dangling-reference)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
  # Notes that GCC 9 passed some arguments in another way.
  target_compile_options(starfmm_flags INTERFACE -Wno-psabi)
endif()
