pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
gen2_layer(phy USES PkgConfig::FFTW Threads::Threads m)
target_compile_definitions(gen2_phy PRIVATE GEN2_VERSION_TEXT="${PROJECT_VERSION}")
