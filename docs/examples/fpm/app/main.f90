program moody
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use colebrook_mod, only: colebrook_array
  implicit none
  real(dp) :: Re(3) = [1e4_dp, 1e5_dp, 1e6_dp], K(3) = 1e-4_dp, f(3)

  call colebrook_array(Re, K, f)
  print '(3f19.15)', f
end program moody
