enable_language(CXX)
pkg_check_modules(UHD REQUIRED IMPORTED_TARGET GLOBAL uhd)

file(GLOB sources CONFIGURE_DEPENDS *.c *.cc)
add_library(virtual_usrp MODULE ${sources})
target_include_directories(virtual_usrp PRIVATE ..)
target_link_libraries(virtual_usrp PRIVATE gen2_radio PkgConfig::UHD)
target_link_options(virtual_usrp PRIVATE LINKER:--exclude-libs,ALL)
# The C++ only forwards calls, and optimising UHD's templates would double the time to compile it.
set_source_files_properties(module.cc PROPERTIES COMPILE_OPTIONS -O0)
# libuhd tries to load every file in the folder that UHD_MODULE_PATH names.
set_target_properties(virtual_usrp PROPERTIES
  CXX_STANDARD 17 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/virtual-usrp)
add_dependencies(benchmarks virtual_usrp)
add_dependencies(radio.uhd_thread virtual_usrp)
