# Builds the examples against an installed libgen2: cmake -S examples -B /tmp/examples
cmake_minimum_required(VERSION 3.18)
project(gen2_examples C)

if(NOT TARGET gen2::gen2)
  find_package(gen2 REQUIRED)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.c)
foreach(source IN LISTS sources)
  get_filename_component(example ${source} NAME_WE)
  add_executable(${example} ${source})
  target_link_libraries(${example} PRIVATE gen2::gen2)
endforeach()
