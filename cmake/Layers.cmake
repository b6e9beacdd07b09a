set(GEN2_LAYERS util phy mac auth blocks files radio jobs)

# Lets a target, and only what links it, include this folder's headers as "folder/name.h".
function(gen2_expose_headers target folder)
  set(root ${PROJECT_BINARY_DIR}/layers/${folder})
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${root})
endfunction()

# Builds the current folder as the static library gen2_<name>. A layer sees the headers of the
# layers it USES and of no other, which keeps dependencies running one way.
function(gen2_layer name)
  cmake_parse_arguments(ARG "" "" "USES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
  add_library(gen2_${name} STATIC ${sources})
  gen2_expose_headers(gen2_${name} ${name})
  target_include_directories(gen2_${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/include)
  target_link_libraries(gen2_${name} PUBLIC ${ARG_USES})
endfunction()

# Gives a source file the headers of a library that util/library.h loads at run time, and as
# GEN2_SONAME the soname that goes with them. `package` is its name for pkg-config.
function(gen2_load_on_demand target source package library)
  pkg_check_modules(${library} REQUIRED ${package})
  find_library(GEN2_${library}_LIBRARY ${library} HINTS ${${library}_LIBRARY_DIRS} REQUIRED)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${GEN2_${library}_LIBRARY} OUTPUT_VARIABLE headers)
  if(NOT headers MATCHES "SONAME +([^\n]+)")
    message(FATAL_ERROR "Cannot read the soname of ${GEN2_${library}_LIBRARY}")
  endif()
  set_property(SOURCE ${source} APPEND PROPERTY COMPILE_DEFINITIONS "GEN2_SONAME=\"${CMAKE_MATCH_1}\"")
  target_include_directories(${target} SYSTEM PRIVATE ${${library}_INCLUDE_DIRS})
endfunction()
