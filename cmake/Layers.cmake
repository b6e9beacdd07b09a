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
