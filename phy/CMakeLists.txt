pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
gen2_layer(phy USES gen2_util fftw3f_threads PkgConfig::FFTW liquid)
if(GEN2_FUZZ)
  # Tracing the counters of these plain loops would slow the fuzzer and teach it nothing.
  set_source_files_properties(sniff/kernels.c PROPERTIES COMPILE_OPTIONS -fno-sanitize=fuzzer-no-link)
endif()
