// The few words in which CUDA and OpenCL differ. All else in this folder is the C that both compile.

#ifdef __OPENCL_VERSION__
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define KERNEL(threads) __kernel __attribute__((reqd_work_group_size(threads, 1, 1))) void
#define FUNCTION static inline
#define GLOBAL __global
#define SHARED __local
#define IN_SHARED __local
#define THREAD ((int)get_local_id(0))
#define GROUP ((long)get_group_id(0))
#define SYNCHRONISE() barrier(CLK_LOCAL_MEM_FENCE)
#define LEADING_ZEROS(bits) ((int)clz(bits))
#else
// Unless one group to a multiprocessor is named as enough, ptxas spills registers to fit more.
#ifdef __CUDACC_RTC__
#define KERNEL(threads) extern "C" __global__ void __launch_bounds__(threads, 1)
#else
#define KERNEL(threads) __global__ void __launch_bounds__(threads, 1)
#endif
#define FUNCTION static __device__ __forceinline__
#define GLOBAL
#define SHARED __shared__
#define IN_SHARED
#define THREAD ((int)threadIdx.x)
#define GROUP ((long)blockIdx.x)
#define SYNCHRONISE() __syncthreads()
#define LEADING_ZEROS(bits) __clzll((long long)(bits))
#endif

// Every kernel takes these four arrays, and then its own record of arguments. That record gives places in
// `lists` in bytes, and in the others in numbers.
#define ARRAYS GLOBAL double *out, GLOBAL const char *lists, GLOBAL double *scratch, GLOBAL const char *table
#define LIST(Record, place) ((GLOBAL const Record*)(lists + (place)))
#define ITEM (GROUP * group_size + THREAD)
