!> freepoisson for Fortran 2008: the potential and field of a 3D density in open space.
!>
!> Compile this and ../c/freepoisson.c along with your program. Arrays are in Fortran's own order: density(i, j, k)
!> lies at origin + spacing*(i - 1, j - 1, k - 1). `options` is a JSON object with the library's options, such as
!> '{"equation": "gravity", "G": 2}'. Every subroutine takes an optional `stat`, which gets one of the codes below,
!> and `message()` then has the cause. Without `stat`, an error prints its cause and stops the program.
module freepoisson
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private

  enum, bind(c)
    enumerator :: FP_OK = 0, FP_INVALID_INPUT, FP_INVALID_OPTION, FP_UNSUPPORTED, FP_INVALID_FILE, FP_TOO_LARGE
    enumerator :: FP_IO, FP_UNAVAILABLE, FP_ABORTED, FP_CLOSED, FP_FAILED
  end enum
  public :: FP_OK, FP_INVALID_INPUT, FP_INVALID_OPTION, FP_UNSUPPORTED, FP_INVALID_FILE, FP_TOO_LARGE
  public :: FP_IO, FP_UNAVAILABLE, FP_ABORTED, FP_CLOSED, FP_FAILED

  !> What the values of a hierarchy are.
  enum, bind(c)
    enumerator :: FP_CELL_CENTERS = 0, FP_CELL_AVERAGES, FP_NODES
  end enum
  public :: FP_CELL_CENTERS, FP_CELL_AVERAGES, FP_NODES

  integer(c_int), parameter :: FORTRAN_ORDER = 1

  !> A box of a hierarchy. Level 0 is the coarsest. `origin` is the first sample: for cells, the first one's centre.
  type, bind(c), public :: fp_box
    integer(c_int) :: level, shape(3)
    real(c_double) :: spacing(3), origin(3)
  end type

  !> A box's values, of the shape (nx, ny, nz), and its field, (nx, ny, nz, 3). Both must be contiguous.
  type, public :: fp_scalars
    real(c_double), pointer :: values(:, :, :) => null()
  end type
  type, public :: fp_vectors
    real(c_double), pointer :: values(:, :, :, :) => null()
  end type

  !> A plan and its last solution. Do not copy one, and close it when it is no longer needed.
  type, public :: fp_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    !> Of each box of the plan, by column.
    integer(c_int), allocatable :: shapes(:, :)
    !> Of the last solve, or -1 if that was not of particles.
    integer :: particles = -1
    character(:), allocatable :: cause
  contains
    procedure :: plan_grid, plan_hierarchy, plan_particles, rescale
    procedure, private :: solve_grid, solve_boxes, solve_particles
    generic :: solve => solve_grid, solve_boxes, solve_particles
    procedure, private :: field_of_grid, field_of_boxes, field_of_particles
    generic :: field => field_of_grid, field_of_boxes, field_of_particles
    procedure :: potential_at, field_at, charge, energy, warnings, message, cancel
    procedure :: close => close_solver
  end type

  abstract interface
    integer(c_int) function takes_array(solver, array) bind(c)
      import
      type(c_ptr), value :: solver, array
    end function
    integer(c_int) function takes_two_arrays(solver, first, second) bind(c)
      import
      type(c_ptr), value :: solver, first, second
    end function
    integer(c_int) function takes_points(solver, count, points, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: count
      real(c_double) :: points(*), values(*)
    end function
    pure real(c_double) function gives_number(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    subroutine takes_solver(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine
  end interface

  procedure(takes_array), bind(c) :: fp_field, fp_field_boxes, fp_magnetic_field, fp_magnetic_field_boxes, fp_warnings
  procedure(takes_two_arrays), bind(c) :: fp_rescale, fp_solve, fp_solve_boxes
  procedure(takes_points), bind(c) :: fp_potential_at, fp_field_at
  procedure(gives_number), bind(c) :: fp_charge, fp_energy
  procedure(takes_solver), bind(c) :: fp_close, fp_cancel

  interface
    type(c_ptr) function fp_open() bind(c)
      import
    end function
    type(c_ptr) function fp_message(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
    integer(c_int) function fp_plan_grid(solver, shape, spacing, origin, order, options) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int) :: shape(3)
      real(c_double) :: spacing(3), origin(3)
      integer(c_int), value :: order
      character(kind=c_char) :: options(*)
    end function
    integer(c_int) function fp_plan_hierarchy(solver, count, boxes, samples, order, options) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: count, samples, order
      type(fp_box) :: boxes(*)
      character(kind=c_char) :: options(*)
    end function
    integer(c_int) function fp_plan_particles(solver, count, positions, charges, softening, options) bind(c)
      import
      type(c_ptr), value :: solver, softening
      integer(c_size_t), value :: count
      real(c_double) :: positions(*), charges(*)
      character(kind=c_char) :: options(*)
    end function
    integer(c_int) function fp_solve_particles(solver, count, positions, charges, softening, potential) bind(c)
      import
      type(c_ptr), value :: solver, softening, potential
      integer(c_size_t), value :: count
      real(c_double) :: positions(*), charges(*)
    end function
  end interface

contains

  !> Each plan takes the place of the one before. `origin` is zero by default.
  subroutine plan_grid(self, shape, spacing, origin, options, stat)
    class(fp_solver), intent(inout) :: self
    integer, intent(in) :: shape(3)
    real(c_double), intent(in) :: spacing(3)
    real(c_double), intent(in), optional :: origin(3)
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    real(c_double) :: first(3)
    first = 0
    if (present(origin)) first = origin
    call start_plan(self, reshape(int(shape, c_int), [3, 1]))
    call report(self, fp_plan_grid(self%handle, self%shapes, spacing, first, FORTRAN_ORDER, c_text(options)), stat)
  end subroutine

  !> `boxes` are listed by level, coarsest first. `samples` is FP_CELL_CENTERS, FP_CELL_AVERAGES or FP_NODES.
  subroutine plan_hierarchy(self, boxes, samples, options, stat)
    class(fp_solver), intent(inout) :: self
    type(fp_box), intent(in) :: boxes(:)
    integer(c_int), intent(in) :: samples
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    integer :: i
    call start_plan(self, reshape([(boxes(i)%shape, i = 1, size(boxes))], [3, size(boxes)]))
    call report(self, fp_plan_hierarchy(self%handle, size(boxes, kind=c_int), boxes, samples, FORTRAN_ORDER, &
                                        c_text(options)), stat)
  end subroutine

  !> For particles like these, with positions(3, n). With a `softening` for each, every solve has one too.
  subroutine plan_particles(self, positions, charges, softening, options, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(in) :: positions(:, :), charges(:)
    real(c_double), intent(in), optional :: softening(:)
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    real(c_double), allocatable, target :: lengths(:)
    type(c_ptr) :: given
    if (misfits(self, "positions", shape(positions), [3, size(charges)], stat)) return
    given = c_null_ptr
    if (present(softening)) then
      if (misfits(self, "softening", shape(softening), shape(charges), stat)) return
      lengths = [softening, 0.0_c_double]  ! An empty array has no address.
      given = c_loc(lengths)
    end if
    call start_plan(self, reshape([integer(c_int) ::], [3, 0]))
    call report(self, fp_plan_particles(self%handle, size(charges, kind=c_size_t), positions, charges, given, &
                                        c_text(options)), stat)
  end subroutine

  !> Scales all lengths by one factor. These are the new ones of the grid or the first box. An absent origin stays.
  subroutine rescale(self, spacing, origin, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(in), target :: spacing(3)
    real(c_double), intent(in), target, optional :: origin(3)
    integer, intent(out), optional :: stat
    type(c_ptr) :: first
    first = c_null_ptr
    if (present(origin)) first = c_loc(origin)
    if (lacks_plan(self, -1, stat)) return
    call report(self, fp_rescale(self%handle, c_loc(spacing), first), stat)
  end subroutine

  !> The arrays may be sections, such as the inside of an array with ghost cells.
  subroutine solve_grid(self, density, potential, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(in), contiguous, target :: density(:, :, :)
    real(c_double), intent(out), contiguous, target :: potential(:, :, :)
    integer, intent(out), optional :: stat
    if (lacks_plan(self, 1, stat)) return
    if (misfits(self, "the density", shape(density), self%shapes(:, 1), stat)) return
    if (misfits(self, "the potential", shape(potential), self%shapes(:, 1), stat)) return
    call report(self, fp_solve(self%handle, c_loc(density), c_loc(potential)), stat)
  end subroutine

  !> One entry for each box, in the order of the plan.
  subroutine solve_boxes(self, density, potential, stat)
    class(fp_solver), intent(inout) :: self
    type(fp_scalars), intent(in) :: density(:), potential(:)
    integer, intent(out), optional :: stat
    type(c_ptr), target :: from(size(density) + 1), to(size(density) + 1)
    integer :: i
    if (lacks_plan(self, size(density), stat)) return
    if (lacks_plan(self, size(potential), stat)) return
    do i = 1, size(density)
      if (.not. (associated(density(i)%values) .and. associated(potential(i)%values))) exit
      if (.not. (is_contiguous(density(i)%values) .and. is_contiguous(potential(i)%values))) exit
      if (misfits(self, "a box's density", shape(density(i)%values), self%shapes(:, i), stat)) return
      if (misfits(self, "a box's potential", shape(potential(i)%values), self%shapes(:, i), stat)) return
      from(i) = c_loc(density(i)%values)
      to(i) = c_loc(potential(i)%values)
    end do
    if (i <= size(density)) then
      call refuse(self, "the values of box " // listed([i]) // " must be associated and contiguous", stat)
    else
      call report(self, fp_solve_boxes(self%handle, c_loc(from), c_loc(to)), stat)
    end if
  end subroutine

  subroutine solve_particles(self, positions, charges, potential, softening, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(in) :: positions(:, :), charges(:)
    real(c_double), intent(out), contiguous, target :: potential(:)
    real(c_double), intent(in), optional :: softening(:)
    integer, intent(out), optional :: stat
    real(c_double), allocatable, target :: lengths(:)
    type(c_ptr) :: given, to
    if (lacks_plan(self, 0, stat)) return
    if (misfits(self, "positions", shape(positions), [3, size(charges)], stat)) return
    if (misfits(self, "the potential", shape(potential), shape(charges), stat)) return
    given = c_null_ptr
    to = c_null_ptr
    if (size(potential) > 0) to = c_loc(potential)
    if (present(softening)) then
      if (misfits(self, "softening", shape(softening), shape(charges), stat)) return
      lengths = [softening, 0.0_c_double]
      given = c_loc(lengths)
    end if
    self%particles = size(charges)
    call report(self, fp_solve_particles(self%handle, size(charges, kind=c_size_t), positions, charges, given, to), stat)
  end subroutine

  !> -grad(phi) of the last solve, in field(nx, ny, nz, 3). With `magnetic`, it is B, which needs the option gamma.
  subroutine field_of_grid(self, field, magnetic, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(out), contiguous, target :: field(:, :, :, :)
    logical, intent(in), optional :: magnetic
    integer, intent(out), optional :: stat
    if (lacks_plan(self, 1, stat)) return
    if (misfits(self, "the field", shape(field), [self%shapes(:, 1), 3], stat)) return
    call fetch_field(self, c_loc(field), fp_field, fp_magnetic_field, magnetic, stat)
  end subroutine

  subroutine field_of_boxes(self, field, magnetic, stat)
    class(fp_solver), intent(inout) :: self
    type(fp_vectors), intent(in) :: field(:)
    logical, intent(in), optional :: magnetic
    integer, intent(out), optional :: stat
    type(c_ptr), target :: to(size(field) + 1)
    integer :: i
    if (lacks_plan(self, size(field), stat)) return
    do i = 1, size(field)
      if (.not. associated(field(i)%values)) exit
      if (.not. is_contiguous(field(i)%values)) exit
      if (misfits(self, "a box's field", shape(field(i)%values), [self%shapes(:, i), 3], stat)) return
      to(i) = c_loc(field(i)%values)
    end do
    if (i <= size(field)) then
      call refuse(self, "the field of box " // listed([i]) // " must be associated and contiguous", stat)
    else
      call fetch_field(self, c_loc(to), fp_field_boxes, fp_magnetic_field_boxes, magnetic, stat)
    end if
  end subroutine

  !> In field(3, n).
  subroutine field_of_particles(self, field, magnetic, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(out), contiguous, target :: field(:, :)
    logical, intent(in), optional :: magnetic
    integer, intent(out), optional :: stat
    type(c_ptr) :: to
    if (lacks_plan(self, 0, stat)) return
    if (self%particles >= 0) then
      if (misfits(self, "the field", shape(field), [3, self%particles], stat)) return
    end if
    to = c_null_ptr
    if (size(field) > 0) to = c_loc(field)
    call fetch_field(self, to, fp_field, fp_magnetic_field, magnetic, stat)
  end subroutine

  !> At points(3, n) anywhere in space.
  subroutine potential_at(self, points, potential, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(in) :: points(:, :)
    real(c_double), intent(out) :: potential(:)
    integer, intent(out), optional :: stat
    if (lacks_plan(self, -1, stat)) return
    if (misfits(self, "points", shape(points), [3, size(potential)], stat)) return
    call report(self, fp_potential_at(self%handle, size(potential, kind=c_size_t), points, potential), stat)
  end subroutine

  subroutine field_at(self, points, field, stat)
    class(fp_solver), intent(inout) :: self
    real(c_double), intent(in) :: points(:, :)
    real(c_double), intent(out) :: field(:, :)
    integer, intent(out), optional :: stat
    if (lacks_plan(self, -1, stat)) return
    if (misfits(self, "points", shape(points), [3, size(points, 2)], stat)) return
    if (misfits(self, "the field", shape(field), shape(points), stat)) return
    call report(self, fp_field_at(self%handle, size(points, 2, kind=c_size_t), points, field), stat)
  end subroutine

  !> The integral of the density, or NaN if there is no solution.
  pure real(c_double) function charge(self)
    class(fp_solver), intent(in) :: self
    charge = fp_charge(self%handle)
  end function

  !> Half the integral of the density times the potential, or NaN if there is no solution.
  pure real(c_double) function energy(self)
    class(fp_solver), intent(in) :: self
    energy = fp_energy(self%handle)
  end function

  !> The doubts about the last solution, a line each, or no text.
  subroutine warnings(self, text, stat)
    class(fp_solver), intent(inout) :: self
    character(:), allocatable, intent(out) :: text
    integer, intent(out), optional :: stat
    type(c_ptr), target :: lines
    text = ""
    if (lacks_plan(self, -1, stat)) return
    call report(self, fp_warnings(self%handle, c_loc(lines)), stat)
    text = fortran_text(lines)
  end subroutine

  !> The cause of the last call's error, or no text.
  pure function message(self)
    class(fp_solver), intent(in) :: self
    character(:), allocatable :: message
    message = ""
    if (allocated(self%cause)) message = self%cause
  end function

  !> Ends the call that is under way with FP_ABORTED. Any thread and any signal handler may call this.
  subroutine cancel(self)
    class(fp_solver), intent(in) :: self
    call fp_cancel(self%handle)
  end subroutine

  !> Ends the child process. The solver may plan again afterwards.
  subroutine close_solver(self)
    class(fp_solver), intent(inout) :: self
    call fp_close(self%handle)
    self%handle = c_null_ptr
    if (allocated(self%shapes)) deallocate (self%shapes)
    if (allocated(self%cause)) deallocate (self%cause)
  end subroutine

  subroutine start_plan(self, shapes)
    class(fp_solver), intent(inout) :: self
    integer(c_int), intent(in) :: shapes(:, :)
    if (.not. c_associated(self%handle)) self%handle = fp_open()
    self%shapes = shapes
    self%particles = -1
  end subroutine

  subroutine fetch_field(self, to, electric, of_motion, magnetic, stat)
    class(fp_solver), intent(inout) :: self
    type(c_ptr), intent(in) :: to
    procedure(takes_array) :: electric, of_motion
    logical, intent(in), optional :: magnetic
    integer, intent(out), optional :: stat
    if (present(magnetic)) then
      if (magnetic) then
        call report(self, of_motion(self%handle, to), stat)
        return
      end if
    end if
    call report(self, electric(self%handle, to), stat)
  end subroutine

  !> Refuses a call unless there is a plan for this many boxes. Particles have 0, and -1 stands for any plan.
  logical function lacks_plan(self, boxes, stat)
    class(fp_solver), intent(inout) :: self
    integer, intent(in) :: boxes
    integer, intent(out), optional :: stat
    lacks_plan = .not. allocated(self%shapes)
    if (lacks_plan) then
      call refuse(self, "the solver has no plan", stat)
    else if (boxes >= 0 .and. boxes /= size(self%shapes, 2)) then
      lacks_plan = .true.
      call refuse(self, "the arrays are for " // listed([boxes]) // " boxes, and the plan is for " // &
                  listed([size(self%shapes, 2)]) // " (a grid has 1, and particles have 0)", stat)
    end if
  end function

  !> Refuses a call unless an array has the shape that it needs.
  logical function misfits(self, what, found, needed, stat)
    class(fp_solver), intent(inout) :: self
    character(*), intent(in) :: what
    integer, intent(in) :: found(:), needed(:)
    integer, intent(out), optional :: stat
    misfits = any(found /= needed)
    if (misfits) call refuse(self, what // " must have the shape (" // listed(needed) // "), not (" // &
                             listed(found) // ")", stat)
  end function

  subroutine refuse(self, cause, stat)
    class(fp_solver), intent(inout) :: self
    character(*), intent(in) :: cause
    integer, intent(out), optional :: stat
    self%cause = cause
    call hand_over(self, FP_INVALID_INPUT, stat)
  end subroutine

  subroutine report(self, status, stat)
    class(fp_solver), intent(inout) :: self
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    self%cause = fortran_text(fp_message(self%handle))
    call hand_over(self, status, stat)
  end subroutine

  subroutine hand_over(self, status, stat)
    class(fp_solver), intent(in) :: self
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    if (present(stat)) then
      stat = status
    else if (status /= FP_OK) then
      write (error_unit, "(2a)") "freepoisson: error: ", self%cause
      error stop 1
    end if
  end subroutine

  pure function listed(numbers)
    integer, intent(in) :: numbers(:)
    character(:), allocatable :: listed
    character(24*size(numbers)) :: buffer
    write (buffer, "(*(i0, :, ', '))") numbers
    listed = trim(buffer)
  end function

  pure function c_text(text)
    character(*), intent(in), optional :: text
    character(:, kind=c_char), allocatable :: c_text
    c_text = c_null_char
    if (present(text)) c_text = trim(text) // c_null_char
  end function

  function fortran_text(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [strlen(address)])
    allocate (character(size(letters)) :: text)
    if (size(letters) > 0) text = transfer(letters, text)
  end function

end module
