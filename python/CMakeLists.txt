# The package gen2. With BUILD/python in PYTHONPATH, it works from the build tree.
set(package ${PROJECT_BINARY_DIR}/python/gen2)
file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/gen2 CONFIGURE_DEPENDS gen2/*.py gen2/py.typed)
foreach(source IN LISTS sources)
  configure_file(gen2/${source} ${package}/${source} COPYONLY)
  install(FILES gen2/${source} DESTINATION ${GEN2_PYTHON_DIR}/gen2 COMPONENT python)
endforeach()

# It finds its library by a relative path, so that no ldconfig is needed.
file(CONFIGURE OUTPUT ${package}/library_folder CONTENT "../..")
get_filename_component(installed ${GEN2_PYTHON_DIR}/gen2 ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_libraries ${installed} ${CMAKE_INSTALL_FULL_LIBDIR})
file(CONFIGURE OUTPUT library_folder CONTENT "${to_libraries}")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/library_folder DESTINATION ${GEN2_PYTHON_DIR}/gen2 COMPONENT python)
