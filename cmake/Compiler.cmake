if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions($<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE> _FILE_OFFSET_BITS=64)
# Fused multiply-adds would make results depend on the processor.
add_compile_options(-Wall -Wextra -fno-math-errno -ffp-contract=off
  "$<$<COMPILE_LANGUAGE:C>:-Wshadow;-Wstrict-prototypes;-Wmissing-prototypes;-Wvla>")
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  # Complex products need no NaN recovery call, and messages are cut to fit on purpose.
  add_compile_options(-fcx-limited-range -Wno-format-truncation)
endif()
if(GEN2_WERROR)
  add_compile_options(-Werror)
endif()
if(GEN2_SANITIZE)
  add_compile_options(-fsanitize=${GEN2_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${GEN2_SANITIZE})
endif()
if(GEN2_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
add_link_options(LINKER:--as-needed)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
