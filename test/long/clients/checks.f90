!> Solves the inputs in the current folder, and compares the results with the library's. Then it makes mistakes, and
!> the last is one that stops it.
program checks
  use, intrinsic :: iso_c_binding, only: dp => c_double
  use freepoisson
  implicit none

  integer, parameter :: nx = 5, ny = 260, nz = 270, n = 500
  real(dp), parameter :: points(3, 2) = reshape([2, 3, 4, 500, 0, -7], [3, 2])
  type(fp_solver) :: solver
  type(fp_scalars) :: unset(1)
  real(dp), allocatable :: stored(:, :, :, :), ghosted(:, :, :), potential(:, :, :), field(:, :, :, :)
  real(dp) :: energy, at(8), phi_at(2), field_at(3, 2)
  real(dp) :: positions(3, n), charges(n), softening(n), expected(n), forces(3, n), phi(n), g(3, n)
  character(:), allocatable :: text
  integer :: unit, stat, axis

  allocate (stored(nz, ny, nx, 8), ghosted(0:nx + 1, 0:ny + 1, 0:nz + 1), potential(nx, ny, nz), field(nx, ny, nz, 3))
  open (newunit=unit, file="grid", access="stream", status="old")
  read (unit) stored, energy, at
  ghosted = huge(energy)
  ghosted(1:nx, 1:ny, 1:nz) = part(1)

  call solver%solve(potential, field(:, :, :, 1), stat)
  call expect(FP_INVALID_INPUT, "no plan")
  call solver%plan_grid([nx, ny, nz], [0.5_dp, 0.5_dp, 0.5_dp], [1.0_dp, -2.0_dp, 0.1_dp], &
                        '{"equation": "si", "gamma": 1.5}   ')
  call solver%solve(ghosted(1:nx, 1:ny, 1:nz), potential)
  call same([potential, solver%energy()], [part(2), energy])
  call solver%field(field)
  call same([field], [(part(2 + axis), axis = 1, 3)])
  call solver%field(field, magnetic=.true.)
  call same([field], [(part(5 + axis), axis = 1, 3)])
  call solver%potential_at(points, phi_at)
  call solver%field_at(points, field_at)
  call same([phi_at, field_at], at)
  call solver%warnings(text)
  if (index(text, "cut off") == 0) error stop "no warning"

  call solver%solve(ghosted, potential, stat)
  call expect(FP_INVALID_INPUT, "the density must have the shape (5, 260, 270), not (7, 262, 272)")
  call solver%solve(unset, unset, stat)
  call expect(FP_INVALID_INPUT, "associated")
  call solver%rescale([1.0_dp, 1.0_dp, 1.0_dp], stat=stat)
  call expect(FP_OK, "")

  open (newunit=unit, file="particles", access="stream", status="old")
  read (unit) positions, charges, softening, expected, forces
  call solver%plan_particles(positions, charges, options='{"G": 2}', stat=stat)
  call expect(FP_INVALID_OPTION, "G belongs to the equation gravity")
  call solver%plan_particles(positions, charges, softening, '{"equation": "gravity"}')
  call solver%solve(positions, charges, phi, softening)
  call solver%field(g)
  call same([phi, g], [expected, forces])
  call solver%field(g(:, 2:), stat=stat)
  call expect(FP_INVALID_INPUT, "(3, 500)")
  call solver%close()
  call solver%field(g)

contains

  !> The file has C order.
  function part(number)
    integer, intent(in) :: number
    real(dp), allocatable :: part(:, :, :)
    part = reshape(stored(:, :, :, number), [nx, ny, nz], order=[3, 2, 1])
  end function

  subroutine same(found, wanted)
    real(dp), intent(in) :: found(:), wanted(:)
    if (.not. all(abs(found - wanted) <= 0)) error stop "the results differ"
  end subroutine

  subroutine expect(code, cause)
    integer, intent(in) :: code
    character(*), intent(in) :: cause
    if (stat == code .and. index(solver%message(), cause) > 0) return
    print *, stat, solver%message()
    error stop "another error was expected"
  end subroutine

end program
