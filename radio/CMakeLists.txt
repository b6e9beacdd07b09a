pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
gen2_layer(radio USES gen2_blocks PkgConfig::JANSSON ${CMAKE_DL_LIBS})
