file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main\\.c$")
add_library(gen2_apps STATIC ${sources})
gen2_expose_headers(gen2_apps apps)
target_link_libraries(gen2_apps PUBLIC gen2_jobs)
include(view/Page.cmake)

# Each cmd_NAME.c defines the subcommand app_command_NAME.
file(GLOB commands RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS cmd_*.c)
list(TRANSFORM commands REPLACE "cmd_(.*)\\.c" "COMMAND(\\1)")
list(JOIN commands " " command_list)
file(CONFIGURE OUTPUT command_list.inc CONTENT "${command_list}\n")

add_executable(gen2 main.c)
target_include_directories(gen2 PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(gen2 PRIVATE gen2_apps)
set_target_properties(gen2 PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
