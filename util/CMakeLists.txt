pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
gen2_layer(util USES PkgConfig::JANSSON Threads::Threads ${CMAKE_DL_LIBS} m)
target_compile_definitions(gen2_util PRIVATE GEN2_VERSION_TEXT="${PROJECT_VERSION}")
