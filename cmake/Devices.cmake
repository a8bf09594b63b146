# The device back ends. Each is built if StarPU has its workers and its libraries are found.

include(CheckCXXSymbolExists)
# A host project may have variables of these names.
foreach(name embedded_files backend_sources has_cuda has_opencl wants_cuda wants_opencl)
  set(${name} "")
endforeach()

# The kernels' sources are part of the library, for OpenCL and NVRTC to compile at run time.
file(GLOB kernel_files CONFIGURE_DEPENDS core/device/kernels/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${kernel_files})
foreach(file IN LISTS kernel_files)
  get_filename_component(name ${file} NAME)
  file(READ ${file} text)
  string(APPEND embedded_files "      {\"${name}\", R\"source(${text})source\"},\n")
endforeach()
configure_file(cmake/kernel_files.cpp.in kernel_files.cpp @ONLY)

# wants(RESULT OPTION STARPU_MACRO): whether to look for a back end's libraries.
function(wants result option macro)
  set(CMAKE_REQUIRED_INCLUDES ${STARPU_INCLUDE_DIRS})
  set(CMAKE_REQUIRED_QUIET ON)
  unset(starfmm_found CACHE)
  check_cxx_symbol_exists(${macro} starpu_config.h starfmm_found)
  if(${option} AND starfmm_found)
    set(${result} ON PARENT_SCOPE)
  endif()
  unset(starfmm_found CACHE)
endfunction()

function(report_missing option what)
  if(${option} AND NOT ${option} STREQUAL "AUTO")
    message(FATAL_ERROR "${option} is on, but it needs ${what}")
  endif()
endfunction()

wants(wants_opencl STARFMM_OPENCL STARPU_USE_OPENCL)
if(wants_opencl)
  find_package(OpenCL)
  find_library(CLBLAST_LIBRARY clblast)
  find_path(CLBLAST_INCLUDE_DIR clblast_c.h)
endif()
if(wants_opencl AND OpenCL_FOUND AND CLBLAST_LIBRARY AND CLBLAST_INCLUDE_DIR)
  set(has_opencl ON)
  target_include_directories(starfmm_dependencies SYSTEM INTERFACE ${CLBLAST_INCLUDE_DIR})
  target_link_libraries(starfmm_dependencies INTERFACE OpenCL::OpenCL ${CLBLAST_LIBRARY})
  file(GLOB opencl_sources CONFIGURE_DEPENDS codelets/device/opencl/*.cpp)
  list(APPEND backend_sources ${opencl_sources})
  set_property(SOURCE codelets/device/absent.cpp APPEND PROPERTY COMPILE_DEFINITIONS STARFMM_HAS_OPENCL)
else()
  report_missing(STARFMM_OPENCL "OpenCL, CLBlast and a StarPU with OpenCL")
endif()

wants(wants_cuda STARFMM_CUDA STARPU_USE_CUDA)
if(wants_cuda)
  find_package(CUDAToolkit 11.8)
endif()
if(wants_cuda AND CUDAToolkit_FOUND)
  set(has_cuda ON)
  if(NOT CMAKE_CUDA_COMPILER)
    set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE} CACHE FILEPATH "nvcc")
  endif()
  if(NOT CMAKE_CUDA_ARCHITECTURES)
    # Other GPUs from compute capability 7.5 on compile the PTX when they first meet it.
    set(CMAKE_CUDA_ARCHITECTURES "75-virtual;80-real;90-real" CACHE STRING "GPUs to compile for")
  endif()
  enable_language(CUDA)
  string(REGEX MATCHALL "[0-9]+" capabilities "${CMAKE_CUDA_ARCHITECTURES}")
  list(SORT capabilities COMPARE NATURAL)
  list(APPEND capabilities 0) # for "native" and "all"
  list(GET capabilities 0 lowest)
  set_property(SOURCE codelets/device/cuda/cuda_backend.cpp PROPERTY COMPILE_DEFINITIONS
                                                                     STARFMM_LOWEST_CAPABILITY=${lowest})
  target_link_libraries(starfmm_dependencies INTERFACE CUDA::cudart CUDA::cublas CUDA::nvrtc)
  set(cuda_sources codelets/device/cuda/cuda_backend.cpp codelets/device/cuda/cuda_queue.cpp
                   codelets/device/cuda/nvrtc.cpp)
  list(APPEND backend_sources ${cuda_sources})
  # tools/lint.sh needs a compile command for each.
  set_property(SOURCE ${cuda_sources} PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
  set_property(SOURCE codelets/device/absent.cpp APPEND PROPERTY COMPILE_DEFINITIONS STARFMM_HAS_CUDA)
else()
  report_missing(STARFMM_CUDA "the CUDA toolkit and a StarPU with CUDA: see tools/build-starpu.sh")
endif()

# Has nvcc compile the device code of the built-in kernels, which a program made of `core` writes out.
function(add_cuda_kernels target core)
  add_executable(starfmm_write_kernels codelets/device/cuda/write_kernels.cpp)
  target_link_libraries(starfmm_write_kernels PRIVATE ${core})
  # An unchanged file keeps its time, and is not compiled again.
  add_custom_command(
    OUTPUT kernels.written
    BYPRODUCTS kernels.cu
    COMMAND starfmm_write_kernels kernels.written
    COMMAND ${CMAKE_COMMAND} -E copy_if_different kernels.written kernels.cu
    DEPENDS starfmm_write_kernels)
  add_custom_target(starfmm_cuda_source DEPENDS kernels.written)
  add_library(${target} STATIC ${PROJECT_BINARY_DIR}/kernels.cu)
  add_dependencies(${target} starfmm_cuda_source)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CUDA_VISIBILITY_PRESET hidden
                                             CUDA_STANDARD 17 CUDA_RUNTIME_LIBRARY Shared)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  # 177: a traced formula computes things that some of its uses do not need.
  target_compile_options(${target} PRIVATE --threads=0 --diag-suppress=177 -Xptxas=--warn-on-spills
                                           $<$<BOOL:${STARFMM_WERROR}>:--Werror=all-warnings>)
endfunction()
