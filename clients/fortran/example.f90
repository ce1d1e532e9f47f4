!> The gravity of a Gaussian cloud of unit mass, on a grid and on nested cells, and that of two stars. Each answer is
!> checked against the exact one.
!>
!>   gfortran ../c/freepoisson.c freepoisson.f90 example.f90 -o example && ./example
program example
  use, intrinsic :: iso_c_binding, only: dp => c_double
  use freepoisson
  implicit none

  real(dp), parameter :: pi = acos(-1.0_dp)
  character(*), parameter :: gravity = '{"equation": "gravity"}'
  type(fp_solver) :: solver
  type(fp_box) :: boxes(2)
  type(fp_scalars) :: density(2), potential(2)
  type(fp_vectors) :: field(2)
  real(dp) :: positions(3, 2), masses(2), phi(2), acceleration(3, 2)
  integer :: b

  ! Cells around the origin, and finer ones in their middle.
  boxes(1) = fp_box(0, [48, 52, 56], 0.2_dp, [-4.7_dp, -5.1_dp, -5.5_dp])
  boxes(2) = fp_box(1, [48, 48, 48], 0.1_dp, -2.35_dp)
  do b = 1, 2
    associate (n => boxes(b)%shape)
      allocate (density(b)%values(n(1), n(2), n(3)), potential(b)%values(n(1), n(2), n(3)))
      allocate (field(b)%values(n(1), n(2), n(3), 3))
    end associate
    call fill_with_cloud(boxes(b), density(b)%values)
  end do

  print "(a)", "A grid"
  call solver%plan_grid(boxes(1)%shape, boxes(1)%spacing, boxes(1)%origin, gravity)
  call solver%solve(density(1)%values, potential(1)%values)
  call solver%field(field(1)%values)
  call check_cloud(boxes(1), potential(1)%values, field(1)%values)
  call check("energy", solver%energy(), -1/sqrt(2*pi))

  print "(a)", "Two levels of cells"
  call solver%plan_hierarchy(boxes, FP_CELL_CENTERS, gravity)
  call solver%solve(density, potential)
  call solver%field(field)
  call check_cloud(boxes(2), potential(2)%values, field(2)%values)

  print "(a)", "Two stars"
  positions = reshape([0, 0, 0, 2, 0, 0], [3, 2])
  masses = [1, 3]
  call solver%plan_particles(positions, masses, options=gravity)
  call solver%solve(positions, masses, phi)
  call solver%field(acceleration)
  call check("acceleration along x", acceleration(1, 1), 0.75_dp)
  call check("energy", solver%energy(), -1.5_dp)

  call solver%close()
  do b = 1, 2
    deallocate (density(b)%values, potential(b)%values, field(b)%values)
  end do

contains

  subroutine fill_with_cloud(box, values)
    type(fp_box), intent(in) :: box
    real(dp), intent(out) :: values(:, :, :)
    integer :: i, j, k
    do concurrent (k = 1:box%shape(3), j = 1:box%shape(2), i = 1:box%shape(1))
      values(i, j, k) = exp(-sum((box%origin + box%spacing*([i, j, k] - 1))**2))/pi**1.5_dp
    end do
  end subroutine

  !> Checks the sample (31, 25, 22) of a box.
  subroutine check_cloud(box, values, g)
    type(fp_box), intent(in) :: box
    real(dp), intent(in) :: values(:, :, :), g(:, :, :, :)
    real(dp) :: x(3), r, mass_within
    x = box%origin + box%spacing*[30, 24, 21]
    r = norm2(x)
    mass_within = erf(r) - 2*r*exp(-r**2)/sqrt(pi)
    call check("potential", values(31, 25, 22), -erf(r)/r)
    call check("acceleration along x", g(31, 25, 22, 1), -mass_within*x(1)/r**3)
    call check("acceleration along z", g(31, 25, 22, 3), -mass_within*x(3)/r**3)
  end subroutine

  subroutine check(what, found, exact)
    character(*), intent(in) :: what
    real(dp), intent(in) :: found, exact
    print "(2x, a, t24, f12.8, ', exactly ', f12.8)", what, found, exact
    if (.not. abs(found/exact - 1) < 1e-4_dp) error stop 1
  end subroutine

end program
