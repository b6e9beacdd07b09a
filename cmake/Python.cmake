# Where Python packages go. Debian's own interpreter looks in dist-packages, under both /usr and
# /usr/local, and only it sees the python3-* packages.
find_program(GEN2_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(GEN2_PYTHON python3)
set(GEN2_PYTHON_DIR "" CACHE STRING "Where Python packages go, relative to the prefix")
if(NOT GEN2_PYTHON_DIR)
  execute_process(COMMAND ${GEN2_PYTHON} -c
    "import os, sys, sysconfig as s; print('python%d.%d/' % sys.version_info[:2] + os.path.basename(s.get_path('platlib')), end='')"
    OUTPUT_VARIABLE packages ERROR_QUIET)
  if(NOT packages OR (CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND packages MATCHES dist-packages))
    set(packages python3/dist-packages)
  endif()
  set(GEN2_PYTHON_DIR lib/${packages})
endif()
