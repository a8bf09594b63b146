# The shipped machine files are part of the library, so that their names work wherever it is installed.

set(embedded_machines "")
file(GLOB machine_files CONFIGURE_DEPENDS machines/*.machine)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${machine_files})
foreach(file IN LISTS machine_files)
  get_filename_component(name ${file} NAME_WE)
  file(READ ${file} text)
  string(APPEND embedded_machines "  if (name == \"${name}\") return R\"machine(${text})machine\";\n")
endforeach()
configure_file(cmake/shipped_machines.cpp.in shipped_machines.cpp @ONLY)
set_property(SOURCE ${PROJECT_BINARY_DIR}/shipped_machines.cpp PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
