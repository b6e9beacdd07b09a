file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main\\.c$")
add_library(gen2_apps STATIC ${sources})
gen2_expose_headers(gen2_apps apps)
target_link_libraries(gen2_apps PUBLIC gen2_jobs)

add_executable(gen2 main.c)
target_link_libraries(gen2 PRIVATE gen2_apps)
set_target_properties(gen2 PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
