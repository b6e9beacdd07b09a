pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
gen2_layer(phy USES PkgConfig::FFTW Threads::Threads m)
target_compile_definitions(gen2_phy PRIVATE GEN2_VERSION_TEXT="${PROJECT_VERSION}")
if(GEN2_FUZZ)
  # Tracing the counters of these plain loops would slow the fuzzer and teach it nothing.
  set_source_files_properties(sniffer/kernels.c PROPERTIES COMPILE_OPTIONS -fno-sanitize=fuzzer-no-link)
endif()
