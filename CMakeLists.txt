# The Node-API addon. `npm run setup` drives this file through cmake-js: see docs/building.md.
cmake_minimum_required(VERSION 3.21...3.31)
project(nystrom LANGUAGES CXX)

option(NYSTROM_WERROR "Treat compiler warnings as errors" OFF)
set(NYSTROM_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=: address,undefined or thread")

if(NOT CMAKE_JS_INC)
  message(FATAL_ERROR "The Node-API headers come from cmake-js. Build with: npm run setup")
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/Libraries.cmake)
include(cmake/NodeAddon.cmake)
include(cmake/VectorLevels.cmake)

# What every source file is compiled with.
add_library(nystrom_common INTERFACE)
target_include_directories(nystrom_common INTERFACE native)
target_link_libraries(nystrom_common INTERFACE nystrom_libraries)
target_compile_options(nystrom_common INTERFACE
  -ffunction-sections -fdata-sections
  -Wall -Wextra -Wconversion -Wsign-conversion -Wnon-virtual-dtor
  $<$<BOOL:${NYSTROM_WERROR}>:-Werror>)
if(NYSTROM_SANITIZE)
  target_compile_options(nystrom_common INTERFACE
    -fsanitize=${NYSTROM_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1
    # Checks as calls compile much sooner than checks in line.
    "$<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>")
  target_compile_definitions(nystrom_common INTERFACE NYSTROM_SANITIZED _GLIBCXX_ASSERTIONS)
  target_link_options(nystrom_common INTERFACE -fsanitize=${NYSTROM_SANITIZE})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cc)
set(vector_sources ${sources})
list(FILTER sources EXCLUDE REGEX "\\.simd\\.cc$")
list(FILTER vector_sources INCLUDE REGEX "\\.simd\\.cc$")

add_node_addon(nystrom ${sources})
target_link_libraries(nystrom PRIVATE nystrom_common)
if(NOT NYSTROM_X86_64)
  # Only vector code may fuse a product with a sum, as on x86-64, whose baseline cannot.
  target_compile_options(nystrom PRIVATE -ffp-contract=off)
endif()

# A row's cosine transform has the same bits alone and in a lane only if no operations are fused.
# GCC's vectoriser fuses complex products even when told not to.
set_source_files_properties(native/sketch/dct.simd.cc
  PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;-fno-tree-vectorize")

# An inline function that several objects hold is taken from the first. The baseline must therefore
# come first, or a CPU without AVX could be handed the AVX copy.
add_vector_level(nystrom baseline SOURCES ${vector_sources})
if(NYSTROM_X86_64)
  add_vector_level(nystrom avx2 SOURCES ${vector_sources} FLAGS -mavx2 -mfma)
  add_vector_level(nystrom avx512 SOURCES ${vector_sources}
    FLAGS -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mprefer-vector-width=512)
endif()
