gen2_layer(radio USES gen2_files)

# libuhd is loaded when a USRP is first opened, by the soname that goes with these headers.
pkg_check_modules(UHD REQUIRED IMPORTED_TARGET GLOBAL uhd)
find_library(GEN2_UHD_LIBRARY uhd HINTS ${UHD_LIBRARY_DIRS} REQUIRED)
execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${GEN2_UHD_LIBRARY} OUTPUT_VARIABLE uhd_headers)
if(NOT uhd_headers MATCHES "SONAME +([^\n]+)")
  message(FATAL_ERROR "Cannot read the soname of ${GEN2_UHD_LIBRARY}")
endif()
set(GEN2_UHD_SONAME ${CMAKE_MATCH_1} CACHE INTERNAL "")
set_source_files_properties(uhd/api.c PROPERTIES COMPILE_DEFINITIONS
  "GEN2_UHD_SONAME=\"${GEN2_UHD_SONAME}\";GEN2_UHD_FOLDER=\"${UHD_LIBDIR}\"")
target_include_directories(gen2_radio SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
