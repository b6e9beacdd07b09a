pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET GLOBAL cmocka)

set(GEN2_TEST_ENVIRONMENT
  GEN2_PROGRAM=${PROJECT_BINARY_DIR}/gen2
  GEN2_BUILD=${PROJECT_BINARY_DIR}
  GEN2_SOURCE=${PROJECT_SOURCE_DIR}
  GEN2_SHARED=${PROJECT_SOURCE_DIR}/../shared
  GEN2_SANITIZE=${GEN2_SANITIZE}
  UHD_MODULE_PATH=${PROJECT_BINARY_DIR}/virtual-usrp
  PYTHONDONTWRITEBYTECODE=1
  CACHE INTERNAL "")

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(gen2_test_support STATIC ${support_sources})
target_include_directories(gen2_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gen2_test_support PUBLIC gen2_apps PkgConfig::CMOCKA)

# Tests with "thread" in their name also run under ThreadSanitizer.
add_custom_target(threaded_tests DEPENDS gen2)

# "./dev quick" leaves these out: they take long, or need more than a compiler and Python.
string(JOIN "|" slow_tests grc install firmware llrp manual compatibility.abi apps.view_browser
  auth.server auth.lockout auth.commands auth.keeping auth.prng apps.sweep soapy
  files.decode_text files.decode_matlab files.decode_recorders)

# folder/test_NAME.c (cmocka) and folder/test_NAME.py (pytest) become the test folder.NAME.
file(GLOB tests RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS */test_*.c */test_*.py)
foreach(file IN LISTS tests)
  string(REGEX REPLACE "(.*)/test_(.*)\\.(c|py)" "\\1.\\2" name ${file})
  if(file MATCHES "\\.c$")
    add_executable(${name} ${file})
    target_link_libraries(${name} PRIVATE gen2_test_support)
    add_test(NAME ${name} COMMAND ${name})
  else()
    add_test(NAME ${name} COMMAND ${GEN2_PYTHON} -m pytest -q tests/${file}
      WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  endif()
  if(name MATCHES "^(${slow_tests})")
    set_tests_properties(${name} PROPERTIES LABELS slow)
  endif()
  if(name MATCHES thread AND TARGET ${name})
    add_dependencies(threaded_tests ${name})
  endif()
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "${GEN2_TEST_ENVIRONMENT}" SKIP_RETURN_CODE 77 TIMEOUT 600)
endforeach()

file(GLOB benchmarks RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS bench/*.c)
add_custom_target(benchmarks DEPENDS gen2)
foreach(file IN LISTS benchmarks)
  get_filename_component(name ${file} NAME_WE)
  add_executable(${name} EXCLUDE_FROM_ALL ${file})
  target_link_libraries(${name} PRIVATE gen2_test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  add_dependencies(benchmarks ${name})
endforeach()
target_link_libraries(bench_kernels PRIVATE volk liquid)

add_subdirectory(virtual_usrp)
add_subdirectory(soapy)
add_dependencies(threaded_tests virtual_usrp)
