cmake_minimum_required(VERSION 3.16)
project(pressure_drop C)

find_program(COLEBROOK_GEN colebrook-gen REQUIRED)
set(law ${CMAKE_CURRENT_SOURCE_DIR}/friction.yaml)
set(solver ${CMAKE_CURRENT_BINARY_DIR}/friction.c ${CMAKE_CURRENT_BINARY_DIR}/friction.h)

# colebrook-gen leaves an unchanged file alone; the touch tells make that it is current.
add_custom_command(
  OUTPUT ${solver}
  COMMAND ${COLEBROOK_GEN} generate ${law} -l c -o ${CMAKE_CURRENT_BINARY_DIR}
  COMMAND ${CMAKE_COMMAND} -E touch ${solver}
  DEPENDS ${law}
  VERBATIM)

add_executable(pressure_drop main.c ${solver})
target_include_directories(pressure_drop PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
if(UNIX)
  target_link_libraries(pressure_drop PRIVATE m)
endif()
