! From Fortran: a screened sum over charges, and the potential of a Gaussian, each against its formula.
module gaussian
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none
contains
  ! -laplace(exp(-100 r^2))
  subroutine density(points, values)
    real(real64), intent(in) :: points(:, :)
    real(real64), intent(out) :: values(:, :)
    values(1, :) = (600 - 4d4*sum(points**2, 1))*exp(-100*sum(points**2, 1))
  end subroutine

  subroutine bell(distances, values)
    real(real64), intent(in) :: distances(:)
    real(real64), intent(out) :: values(:)
    values = exp(-distances**2)
  end subroutine
end module

program from_fortran
  use, intrinsic :: iso_c_binding, only: c_null_ptr
  use gaussian
  use starfmm
  implicit none
  integer, parameter :: count = 20000
  real(real64), allocatable :: points(:, :), charges(:), potentials(:), r(:), rows(:, :), table(:, :)
  real(real64) :: expected, estimate, value(1)
  real(real64) :: cell(3, 3), energy, virial(3, 3)
  type(starfmm_options) :: options
  type(starfmm_runtime) :: runtime
  type(starfmm_plan) :: plan
  type(starfmm_field) :: field
  integer :: status, warnings
  character(:), allocatable :: text

  allocate (points(3, count), charges(count), potentials(count))
  call random_number(points)
  call random_number(charges)
  call options%set("kernel", "yukawa")
  call options%set("lambda", 2)
  call options%set("tolerance", 1d-7)
  call runtime%create()
  call plan%create(runtime, points, options=options)
  call plan%evaluate(charges, potentials)
  r = norm2(points(:, 2:) - spread(points(:, 1), 2, count - 1), 1)
  expected = sum(charges(2:)*exp(-2*r)/r)/(4*acos(-1d0))
  if (abs(potentials(1)/expected - 1) > 1d-6) error stop "the sum is wrong"

  ! Arrays need not be contiguous. Here each point is a row, and the potentials are one row of a table.
  rows = transpose(points)
  allocate (table(2, count), source=0d0)
  call plan%move(transpose(rows))
  call plan%evaluate(charges, table(2, :))
  if (abs(table(2, 1)/expected - 1) > 1d-6 .or. any(table(1, :) > 0)) error stop "the sum of rows is wrong"

  ! Each evaluation estimates its own error, and warns if it cannot keep the tolerance.
  call plan%accuracy(estimate, warnings)
  if (.not. estimate <= 1d-7 .or. warnings > 0) error stop "the tolerance was missed"
  ! It also warns of targets that differ from sources only by rounding.
  call plan%move(points(:, :2), nearest(points(:, :2), 1d0))
  call plan%warning(1, text)
  if (index(text, "min_distance") == 0) error stop "targets within rounding of the sources went unnoticed"

  call plan%evaluate(charges(2:), potentials, status)
  if (status /= starfmm_bad_input) error stop "a short array was taken"
  print "(2a)", "a short array is refused: ", starfmm_message()
  call plan%move(transpose(points), status=status)
  if (status /= starfmm_bad_input) error stop "transposed points were taken"
  print "(2a)", "and so are transposed points: ", starfmm_message()
  call plan%save_graph("no-such-folder/graph.json", status)
  if (index(starfmm_message(), "no-such-folder") == 0) error stop "a graph was saved where it cannot be"

  ! Two softened bodies at one place. The larger length counts, and only the second body is active.
  call options%destroy()
  rows = spread([1d0, 2d0, 3d0], 2, 2)
  r = [3d0, 1d0]
  call plan%create(runtime, rows, softening=[0.5d0, 0.1d0])
  call plan%send_to_owners(rows, numbers=r)  ! on one rank, all stay here
  call plan%retarget(active=[2])
  call plan%evaluate(r, value)
  if (abs(4*acos(-1d0)*value(1) - 3/0.5d0) > 1d-12) error stop "the softened potential is wrong"
  call plan%submit(c_null_ptr, c_null_ptr, positions=c_null_ptr, status=status)
  if (index(starfmm_message(), "expected 6 positions") == 0) error stop "a step without positions was taken"
  call plan%wait()

  ! The primitive cell of rock salt, and then the same twice as large. Its energy gives the Madelung constant.
  cell = reshape([0, 1, 1, 1, 0, 1, 1, 1, 0], [3, 3])
  rows = reshape([0, 0, 0, 1, 0, 0], [3, 2])
  call options%set("periodic", "xyz")
  call options%set("box", cell)
  call options%set("virial", .true.)
  call plan%create(runtime, rows, options=options)
  call plan%move(2*rows, box=2*cell)
  call plan%evaluate([1d0, -1d0], potentials(:2))
  call plan%energy(energy, virial)
  if (abs(8*acos(-1d0)*energy + 1.7475646d0) > 1d-5) error stop "the energy is wrong"
  if (abs(3*virial(2, 2)/energy - 1) > 1d-5) error stop "the virial is wrong"
  ! Of an ion's six nearest neighbours, one now counts for half.
  call plan%move(2*rows, exclusions=[starfmm_exclusion(1, 2, 0.5d0)])
  call plan%evaluate([1d0, -1d0], potentials(:2))
  call plan%energy(energy)
  if (abs(8*acos(-1d0)*energy + 1.2475646d0) > 1d-5) error stop "the energy with a scaled pair is wrong"

  ! Any function of the distance is a kernel.
  call options%destroy()
  call options%set_function(bell)
  call plan%create(runtime, points, options=options)
  call plan%evaluate(charges, potentials)
  expected = sum(charges*exp(-sum((points - spread(points(:, 1), 2, count))**2, 1)))
  if (abs(potentials(1) - expected) > 1d-5*maxval(abs(potentials))) error stop "the sum of a function is wrong"

  call options%destroy()
  call boundary_elements()

  call field%solve(runtime, [-0.5d0, -0.5d0, -0.5d0], 1d0, 1, density)
  call field%evaluate(reshape([0.1d0, 0d0, 0d0], [3, 1]), value)
  if (abs(value(1) - exp(-1d0)) > 1d-5) error stop "the volume potential is wrong"
  print "(a, f0.4, a, f7.5, a)", "potentials ", potentials(1), " and ", value(1), ": as expected"

  call field%destroy()
  call plan%destroy()
  call runtime%destroy()
  call options%destroy()

contains

  ! On an octahedron.
  subroutine boundary_elements()
    type(starfmm_layers) :: layers
    real(8) :: vertices(3, 6), ones(8) = 1, values(8)
    real(8), allocatable :: totals(:, :), inside(:, :)
    integer(8), allocatable :: starts(:), found(:)
    integer :: triangles(3, 8), k

    vertices = reshape([1, 0, 0, -1, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 1, 0, 0, -1], [3, 6])
    triangles = reshape([(1 + ibits(k, 0, 1), 3 + ibits(k, 1, 1), 5 + ibits(k, 2, 1), k=0, 7)], [3, 8])
    call starfmm_orient(vertices, triangles)
    call options%set("double_layer", (1d0, 0d0))
    call layers%create(runtime, vertices, triangles, options)
    call layers%apply(ones, values)
    call layers%destroy()
    if (any(abs(values + 0.5d0) > 1d-6)) error stop "Gauss's law does not hold"

    call options%set("problem", "capacitance")
    call starfmm_bem(runtime, vertices, triangles, options, totals, targets=reshape([1, 1, 1]/3d0, [3, 1]), field=inside)
    if (abs(inside(1, 1) - 1) > 1d-5 .or. abs(totals(1, 1) - 0.72d0) > 0.05d0) error stop "the conductor is wrong"

    ! A vertex is near itself and four others. This correction adds the charges of those.
    call starfmm_find_pairs(runtime, vertices, vertices, [1.5d0], starts, found)
    call plan%create(runtime, vertices)
    call plan%correct(starts, found, spread(1d0, 1, size(found)))
    call plan%evaluate(ones(:6), values(:6))
    if (any(abs(values(:6) - 5 - (sqrt(8d0) + 0.5d0)/(4*acos(-1d0))) > 1d-6)) error stop "the corrected sum is wrong"
  end subroutine
end program
