# The GNU Radio module, gnuradio.gen2. It holds its own copy of the C library's layers.
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Gnuradio 3.10 REQUIRED)
# GNU Radio's own interpreter, whatever comes first in PATH.
set(Python3_EXECUTABLE ${PYTHON_EXECUTABLE})
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_path(PYBIND11_HEADERS pybind11/pybind11.h REQUIRED)

add_subdirectory(lib)
add_subdirectory(python/gen2)

install(DIRECTORY include/gnuradio TYPE INCLUDE COMPONENT gnuradio)
install(DIRECTORY grc/ DESTINATION ${GRC_BLOCKS_DIR} COMPONENT gnuradio)
install(DIRECTORY examples/ DESTINATION ${GR_PKG_DATA_DIR}/examples/gen2 COMPONENT gnuradio
  FILES_MATCHING PATTERN *.grc)
