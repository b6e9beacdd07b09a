# Debian packages, one for each install component.
set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "gen2sdr maintainers" CACHE STRING "The packages' Maintainer field")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

# These are loaded at run time, where dpkg-shlibdeps cannot see them.
pkg_check_modules(PACKAGED_UHD QUIET uhd)
string(REGEX MATCH "^[0-9]+\\.[0-9]+\\.[0-9]+" uhd_release "${PACKAGED_UHD_VERSION}")
set(loaded "libuhd${uhd_release}, libarchive13, libmatio11, zlib1g, libsoapysdr0.8")

macro(gen2_package component name depends description)
  string(TOUPPER ${component} upper)
  set(CPACK_DEBIAN_${upper}_PACKAGE_NAME ${name})
  set(CPACK_DEBIAN_${upper}_PACKAGE_DEPENDS "${depends}")
  set(CPACK_DEBIAN_${upper}_DESCRIPTION "${description}")
  list(APPEND CPACK_COMPONENTS_ALL ${component})
  install(FILES packaging/copyright DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/${name} COMPONENT ${component})
endmacro()

gen2_package(program gen2sdr "${loaded}" "The gen2 program: reader, tag and sniffer, with its manual.")
gen2_package(library libgen2-0 "${loaded}" "The shared library.")
gen2_package(devel libgen2-dev "libgen2-0 (= ${PROJECT_VERSION})" "Headers, and pkg-config and CMake files.")
gen2_package(python python3-gen2 "python3, libgen2-0 (>= ${PROJECT_VERSION})" "The Python package gen2.")
if(GEN2_GNURADIO)
  gen2_package(gnuradio gr-gen2 "gnuradio, python3, ${loaded}" "GNU Radio blocks and flowgraphs.")
endif()

set(CPACK_DEBIAN_PROGRAM_PACKAGE_RECOMMENDS uhd-host)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SUGGESTS
  "soapysdr-module-rtlsdr, soapysdr-module-hackrf, soapysdr-module-airspy")
set(CPACK_DEBIAN_PYTHON_PACKAGE_RECOMMENDS python3-numpy)
set(CPACK_DEBIAN_PYTHON_PACKAGE_SECTION python)
set(CPACK_DEBIAN_GNURADIO_PACKAGE_RECOMMENDS gir1.2-gtk-3.0) # Companion will not start without it
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libs)
set(CPACK_DEBIAN_DEVEL_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
include(CPack)
