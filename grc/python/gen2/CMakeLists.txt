# With BUILD/grc/modules in PYTHONPATH, the module works from the build tree.
set(package ${PROJECT_BINARY_DIR}/grc/modules/gnuradio/gen2)
set(scripts __init__.py event_printer.py)
foreach(script IN LISTS scripts)
  configure_file(${script} ${package}/${script} COPYONLY)
endforeach()

set(destination ${GEN2_PYTHON_DIR}/gnuradio/gen2)

Python3_add_library(gen2_python MODULE WITH_SOABI bindings/python_bindings.cc)
target_include_directories(gen2_python SYSTEM PRIVATE ${PYBIND11_HEADERS})
target_link_libraries(gen2_python PRIVATE gnuradio-gen2)
target_compile_options(gen2_python PRIVATE -O0) # it runs only while a flowgraph is put together
# The module finds its library by a relative path, so that no ldconfig is needed.
get_filename_component(installed ${destination} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_libraries ${installed} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(gen2_python PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH $ORIGIN/${to_libraries})

install(TARGETS gen2_python LIBRARY DESTINATION ${destination} COMPONENT gnuradio)
install(FILES ${scripts} DESTINATION ${destination} COMPONENT gnuradio)
