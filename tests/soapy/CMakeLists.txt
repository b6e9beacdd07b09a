enable_language(CXX)
pkg_check_modules(SOAPY REQUIRED IMPORTED_TARGET SoapySDR)

add_library(virtual_receiver MODULE virtual_receiver.cc)
target_link_libraries(virtual_receiver PRIVATE PkgConfig::SOAPY)
set_target_properties(virtual_receiver PROPERTIES
  CXX_STANDARD 17 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
