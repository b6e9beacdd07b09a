file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-gen2 SHARED ${sources})
target_include_directories(gnuradio-gen2 PUBLIC ../include)
target_link_libraries(gnuradio-gen2 PUBLIC gnuradio::gnuradio-runtime PRIVATE gen2_jobs)
# The work is done in C, so more optimisation would only slow the build.
target_compile_options(gnuradio-gen2 PRIVATE -O1)
target_link_options(gnuradio-gen2 PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
set_target_properties(gnuradio-gen2 PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
install(TARGETS gnuradio-gen2 LIBRARY COMPONENT gnuradio)
