// What PETSc calls back.
#pragma once

#include <petsc/private/pcimpl.h>
#include <petscksp.h>

#include <array>
#include <new>
#include <optional>
#include <type_traits>

#include "starfmm/mpi.hpp"

namespace starfmm::detail {

static_assert(std::is_same_v<PetscScalar, double>, "starfmm needs a PETSc with real doubles");

/// No exception may pass through PETSc.
template <class Body>
PetscErrorCode guarded(const Body& body) {
  try {
    return body();
  } catch (const InputError& error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "starfmm: %s", error.what());
  } catch (const MemoryError& error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "starfmm: %s", error.what());
  } catch (const std::bad_alloc&) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "starfmm: out of memory");
  } catch (const std::exception& error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "starfmm: %s", error.what());
  }
}

/// The matrix owns it from here on.
template <class Data>
PetscErrorCode attach(Mat matrix, const char* name, Data data) {
  PetscContainer container = nullptr;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, new Data(std::move(data))));
  // PETSc 3.23 replaces the call, and passes the pointer's address. Later versions declare that as void*.
#if PETSC_VERSION_GE(3, 23, 0)
  PetscCall(PetscContainerSetCtxDestroy(container, [](auto* address) {
    delete static_cast<Data*>(*static_cast<void**>(address));
    return PetscErrorCode{};
  }));
#else
  PetscCall(PetscContainerSetUserDestroy(container, [](void* pointer) {
    delete static_cast<Data*>(pointer);
    return PetscErrorCode{};
  }));
#endif
  PetscCall(PetscObjectCompose(reinterpret_cast<PetscObject>(matrix), name,
                               reinterpret_cast<PetscObject>(container)));
  return PetscContainerDestroy(&container);
}

/// Calls body(from, to) on this rank's numbers.
template <class Body>
PetscErrorCode on_arrays(Vec x, Vec y, const Body& body) {
  std::array<PetscInt, 2> sizes{};
  const double* from = nullptr;
  double* to = nullptr;
  PetscCall(VecGetLocalSize(x, &sizes[0]));
  PetscCall(VecGetLocalSize(y, &sizes[1]));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(y, &to));
  const PetscErrorCode status = guarded([&] {
    body(std::span(from, sizes[0]), std::span(to, sizes[1]));
    return PetscErrorCode{};
  });
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  return status;
}

inline PetscErrorCode multiply_by_plan(Mat matrix, Vec x, Vec y) {
  Plan* plan = nullptr;
  PetscCall(MatShellGetContext(matrix, &plan));
  return on_arrays(x, y, [&](auto from, auto to) { plan->evaluate(from, to); });
}

struct PetscGeometry {
  static constexpr const char* name = "starfmm geometry";
  std::vector<double> nodes;
  Boundary boundary;
};

class PetscPreconditioner {
 public:
  static PetscErrorCode create(PC pc) {
    pc->ops->setup = [](PC self) { return guarded([&] { return of(self).set_up(self); }); };
    pc->ops->apply = pc->ops->applytranspose = [](PC self, Vec x, Vec y) {
      return on_arrays(x, y, [&](auto from, auto to) { of(self).preconditioner_.value().apply(from, to); });
    };
    pc->ops->reset = [](PC self) {
      of(self).preconditioner_.reset();
      return PetscErrorCode{};
    };
    pc->ops->destroy = [](PC self) {
      delete &of(self);
      return PetscErrorCode{};
    };
    pc->data = new PetscPreconditioner;
    return {};
  }

 private:
  static PetscPreconditioner& of(PC pc) { return *static_cast<PetscPreconditioner*>(pc->data); }

  PetscErrorCode set_up(PC pc) {
    PetscObject container = nullptr;
    PetscCall(PetscObjectQuery(reinterpret_cast<PetscObject>(pc->pmat), PetscGeometry::name, &container));
    if (container == nullptr)
      throw InputError("the matrix has no geometry: call starfmm::petsc::set_geometry");
    void* pointer = nullptr;
    PetscCall(PetscContainerGetPointer(reinterpret_cast<PetscContainer>(container), &pointer));
    const auto& geometry = *static_cast<const PetscGeometry*>(pointer);

    auto* const object = reinterpret_cast<PetscObject>(pc);
    PreconditionerOptions options;
    PetscInt relaxations = options.relaxations;
    PetscInt workers = 0;
    PetscCall(PetscOptionsGetReal(object->options, object->prefix, "-pc_starfmm_tolerance",
                                  &options.tolerance, nullptr));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, "-pc_starfmm_relaxations", &relaxations,
                                 nullptr));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, "-pc_starfmm_workers", &workers, nullptr));
    options.relaxations = static_cast<int>(relaxations);
    int ranks = 1;
    PetscCallMPI(MPI_Comm_size(PetscObjectComm(object), &ranks));
    if (!runtime_) {
      runtime_.emplace(RuntimeOptions{
          .workers = static_cast<int>(workers),
          .communicator = ranks > 1 ? communicator_of(PetscObjectComm(object)) : Communicator()});
    }
    preconditioner_.reset();
    std::optional<SparseMatrix> matrix;
    PetscCall(copy(pc->pmat, matrix));
    preconditioner_.emplace(*matrix, geometry.nodes, geometry.boundary, options);
    return {};
  }

  PetscErrorCode copy(Mat from, std::optional<SparseMatrix>& to) const {
    PetscInt first = 0;
    PetscInt end = 0;
    MatInfo info{};
    PetscCall(MatGetOwnershipRange(from, &first, &end));
    PetscCall(MatGetInfo(from, MAT_LOCAL, &info));
    std::vector<std::int64_t> starts{0};
    std::vector<std::int64_t> columns;
    std::vector<double> values;
    columns.reserve(static_cast<std::size_t>(info.nz_used));
    values.reserve(columns.capacity());
    for (PetscInt row = first; row < end; ++row) {
      PetscInt count = 0;
      const PetscInt* places = nullptr;
      const double* numbers = nullptr;
      PetscCall(MatGetRow(from, row, &count, &places, &numbers));
      columns.insert(columns.end(), places, places + count);
      values.insert(values.end(), numbers, numbers + count);
      starts.push_back(std::ssize(values));
      PetscCall(MatRestoreRow(from, row, &count, &places, &numbers));
    }
    to.emplace(*runtime_, starts, columns, values);
    return {};
  }

  std::optional<Runtime> runtime_;
  std::optional<Preconditioner> preconditioner_;
};

}  // namespace starfmm::detail
