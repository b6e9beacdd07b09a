# The shared library, and what gets installed. Only GEN2_API functions are exported; the program
# links the layers statically, which also keeps its start-up short.
include(CMakePackageConfigHelpers)
set(PACKAGING ${PROJECT_SOURCE_DIR}/packaging)

add_library(libgen2 SHARED)
add_library(gen2::gen2 ALIAS libgen2)
foreach(layer IN LISTS GEN2_LAYERS)
  target_sources(libgen2 PRIVATE $<TARGET_OBJECTS:gen2_${layer}>)
  target_include_directories(libgen2 INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${layer}/include>)
  install(DIRECTORY ${layer}/include/gen2 TYPE INCLUDE COMPONENT devel)
endforeach()
target_link_libraries(libgen2 PRIVATE gen2_jobs)
target_link_options(libgen2 PRIVATE LINKER:--version-script=${PACKAGING}/libgen2.map LINKER:--gc-sections)
set_target_properties(libgen2 PROPERTIES
  OUTPUT_NAME gen2 EXPORT_NAME gen2 VERSION ${PROJECT_VERSION} SOVERSION 0 LINKER_LANGUAGE C)

install(TARGETS libgen2 EXPORT gen2
  LIBRARY COMPONENT library NAMELINK_COMPONENT devel
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
set(cmake_directory ${CMAKE_INSTALL_LIBDIR}/cmake/gen2)
install(EXPORT gen2 NAMESPACE gen2:: FILE gen2Config.cmake DESTINATION ${cmake_directory} COMPONENT devel)
write_basic_package_version_file(gen2ConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/gen2ConfigVersion.cmake DESTINATION ${cmake_directory} COMPONENT devel)

# Paths relative to the file itself, so that "cmake --install --prefix" works.
set(pkgconfig_directory ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH PC_INCLUDEDIR ${pkgconfig_directory} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${PACKAGING}/gen2.pc.in gen2.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/gen2.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT devel)

install(TARGETS gen2 RUNTIME COMPONENT program)
install(FILES ${PACKAGING}/completion.bash RENAME gen2
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT program)
install(FILES README.md TYPE DOC COMPONENT program)
install(DIRECTORY docs examples TYPE DOC COMPONENT program)

if(NOT CMAKE_CROSSCOMPILING)
  add_custom_command(OUTPUT gen2.1
    COMMAND bash ${PACKAGING}/make-man-page $<TARGET_FILE:gen2> gen2.1
    DEPENDS gen2 ${PACKAGING}/make-man-page)
  add_custom_target(man_page ALL DEPENDS gen2.1)
  install(FILES ${PROJECT_BINARY_DIR}/gen2.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT program)
endif()
