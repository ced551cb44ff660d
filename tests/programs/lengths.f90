! Arrays of awkward lengths: plain, strided, in place and of unequal sizes.
program lengths
  use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use colebrook_mod
  implicit none
  integer, parameter :: sizes(*) = [0, 1, 3, 127, 128, 129, 1001]
  real(dp), allocatable :: Re(:), K(:), f(:), expected(:)
  integer :: i, j

  do j = 1, size(sizes)
    Re = [(merge(0.0_dp, 10**(2 + mod(i, 130) / 10.0_dp), mod(i, 37) == 5), i = 1, sizes(j))]
    K = [(0.003_dp * mod(i, 43), i = 1, sizes(j))]
    expected = colebrook(Re, K)
    f = 0 * Re
    call colebrook_array(Re(::2), K(::2), f(::2))
    call colebrook_array(Re(2::2), K(2::2), f(2::2))
    call compare(f)
    call colebrook_array(Re, K, Re)
    call compare(Re)
  end do
  call colebrook_array(K(2:), K, f)
  if (.not. all(ieee_is_nan(f))) error stop 'unequal sizes'
  print '(a)', 'ok'

contains

  subroutine compare(values)
    real(dp), intent(in) :: values(:)
    do i = 1, size(values)
      if (ieee_is_nan(values(i)) .neqv. ieee_is_nan(expected(i))) error stop 'NaN'
      if (ieee_is_nan(values(i))) cycle
      if (abs(values(i) / expected(i) - 1) > 2e-15_dp) error stop 'value'
    end do
  end subroutine compare
end program lengths
