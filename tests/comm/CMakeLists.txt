# Every rank runs all the tests, however few cores there are, over shared memory and loopback alone.
# Open MPI 5's launcher listens on every interface all the same: it refuses to start on loopback if there is another.
set(mpi_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
    PRTE_MCA_hwloc_default_binding_policy=none HYDRA_IFACE=lo UCX_TLS=self,sm
    # Open MPI keeps memory until the process ends.
    ASAN_OPTIONS=detect_leaks=0)
set(mpi_environment ${mpi_environment} PARENT_SCOPE)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(starfmm_mpi_tests ${sources})
target_link_libraries(starfmm_mpi_tests PRIVATE starfmm_objects starfmm_transport starfmm_mpi_dependencies
                                                starfmm_test_support)
target_compile_options(starfmm_mpi_tests PRIVATE -O0)
compile_together(starfmm_mpi_tests)

function(add_mpi_test name ranks)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 1800 PROCESSORS 2 ENVIRONMENT "${cache};${mpi_environment}"
                                          ENVIRONMENT_MODIFICATION ${no_opencl})
endfunction()
add_mpi_test(on_3_ranks 3 $<TARGET_FILE:starfmm_mpi_tests> --gtest_filter=-Start.*)
# The counting tests prove the messages for each number of ranks. These only repeat that with other arithmetic.
set(repeats RankSums.EveryKernel*:RankSums.DirectSums*:RankSums.PeriodicCells:RankSolvers.Solutions*:RankWaves.OneBody*:RankWaves.Layers*:*.Potentials*:*.AVanishingSum*)
foreach(ranks 2 1 5 8)
  if(ranks EQUAL 1)
    string(APPEND repeats :RankErrors.*:*/RankBalanced.*:RankSums.H*:RankSums.N*:RankSums.Even*:VolumeAcrossRanks.F*)
    string(APPEND repeats :RankVerifying.AllRanks*:RankSums.Periodic*)
  endif()
  add_mpi_test(on_${ranks}_ranks ${ranks} $<TARGET_FILE:starfmm_mpi_tests> --gtest_filter=-Start.*:${repeats})
  add_mpi_test(on_${ranks}_ranks_Exhaustive ${ranks} $<TARGET_FILE:starfmm_mpi_tests> --gtest_filter=${repeats})
endforeach()
# Each of these starts MPI, or StarPU-MPI, in its own way.
foreach(name ByTheLibrary WithTooLowAThreadLevel ByTheHostWithStarpuMpi OnSomeRanksOnly)
  add_mpi_test(Start.${name} 3 $<TARGET_FILE:starfmm_mpi_tests> --gtest_filter=Start.${name})
endforeach()
add_mpi_test(example_on_3_ranks 3 $<TARGET_FILE:example_ranks>)
if(TARGET example_petsc)
  foreach(ranks 1 2)
    add_mpi_test(example_petsc_on_${ranks}_ranks ${ranks} $<TARGET_FILE:example_petsc> -pc_type starfmm -ksp_type cg
                 -ksp_norm_type unpreconditioned -ksp_rtol 1e-6 -ksp_max_it 4)
  endforeach()
endif()
