cmake_minimum_required(VERSION 3.22)
project(pointsweep VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Exact, memory-bounded processing of point clouds larger than memory")

option(POINTSWEEP_TESTS "Build the tests" OFF)
option(POINTSWEEP_FORBID_SKIPS "Fail a test that lacks a tool or its data" OFF)
option(POINTSWEEP_BENCH "Build the benchmarks and their peers" OFF)
option(POINTSWEEP_PYTHON_MODULE "Build the Python package, for the interpreter POINTSWEEP_PYTHON" OFF)
option(POINTSWEEP_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# tools/packages.txt names the Debian package of each.
find_package(Boost 1.74 REQUIRED)
find_package(BZip2 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(EXPAT REQUIRED)
find_package(FastFloat REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(liblzf REQUIRED)
find_package(LibLZMA REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PNG REQUIRED)
find_package(TBB REQUIRED)
find_package(Threads REQUIRED)
find_package(TIFF 4.5 REQUIRED)
find_package(ZLIB REQUIRED)

# These three come without a CMake package on some systems. xxHash is used as a header.
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
add_library(pointsweep_xxhash INTERFACE IMPORTED)
target_include_directories(pointsweep_xxhash INTERFACE ${XXHASH_INCLUDE_DIR})
find_path(ZSTD_INCLUDE_DIR zstd.h REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)
add_library(pointsweep_zstd INTERFACE IMPORTED)
target_include_directories(pointsweep_zstd INTERFACE ${ZSTD_INCLUDE_DIR})
target_link_libraries(pointsweep_zstd INTERFACE ${ZSTD_LIBRARY})
find_path(DEFLATE_INCLUDE_DIR libdeflate.h REQUIRED)
find_library(DEFLATE_LIBRARY deflate REQUIRED)
add_library(pointsweep_deflate INTERFACE IMPORTED)
target_include_directories(pointsweep_deflate INTERFACE ${DEFLATE_INCLUDE_DIR})
target_link_libraries(pointsweep_deflate INTERFACE ${DEFLATE_LIBRARY})

# Vector code is built for AVX-512, AVX2, NEON and plain scalars. Other targets would only add to the
# build time, and SVE's vectors have no fixed size.
set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
             "HWY_DISABLED_TARGETS=(HWY_SSE4|HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")

# Highway 1.0 marks its NEON code as needing the crypto extension, and GCC then cannot inline it into implicit
# constructors. None of those instructions is used, so the program still runs on processors without them.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64 AND NOT CMAKE_CXX_FLAGS MATCHES "-m(arch|cpu)=")
  set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_OPTIONS -march=armv8-a+crypto)
endif()

include(tools/unity.cmake)

# Settings of every target of ours. Contraction stays off because a fused multiply-add rounds a
# squared distance differently from the definition of "nearest".
function(pointsweep_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion
                         -Wno-missing-field-initializers -ffp-contract=off -fno-math-errno
                         -fno-semantic-interposition $<$<BOOL:${POINTSWEEP_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 14)
    # When it pairs up scalars, GCC 12 drops the rounding of a double that is cast to float and back.
    target_compile_options(${target} PRIVATE -fno-tree-slp-vectorize)
    # It also sees overlapping copies in `"text" + std::string` (its bug 105329).
    target_compile_options(${target} PRIVATE -Wno-restrict)
  endif()
  target_link_libraries(${target} PRIVATE fmt::fmt TBB::tbb Threads::Threads)
  if(CMAKE_UNITY_BUILD)
    pointsweep_group_sources(${target})
  endif()
endfunction()

# One static library from all sources under `folder`; its public headers are in `folder`/include.
function(pointsweep_library folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_library(pointsweep_${folder} STATIC ${sources})
  pointsweep_configure(pointsweep_${folder})
  target_include_directories(pointsweep_${folder} PUBLIC
                             $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${folder}/include>)
endfunction()

pointsweep_library(core)
target_link_libraries(pointsweep_core PRIVATE hwy::hwy Boost::headers FastFloat::fast_float pointsweep_xxhash)

pointsweep_library(stream)
target_link_libraries(pointsweep_stream PUBLIC pointsweep_core
                      PRIVATE hwy::hwy Boost::headers EXPAT::EXPAT FastFloat::fast_float liblzf::liblzf
                              nlohmann_json::nlohmann_json PNG::PNG TIFF::TIFF Eigen3::Eigen pointsweep_xxhash
                              BZip2::BZip2 LibLZMA::LibLZMA pointsweep_deflate pointsweep_zstd ZLIB::ZLIB)
include(stream/crs/libraries.cmake)
# This runs once and is mostly templates: optimising it would only slow the build.
set_property(SOURCE stream/report/json.cpp stream/job/status.cpp stream/arrays/kept_header.cpp
             PROPERTY COMPILE_OPTIONS -O0)
set_property(SOURCE stream/job/plan.cpp PROPERTY COMPILE_DEFINITIONS POINTSWEEP_VERSION="${PROJECT_VERSION}")

pointsweep_library(operators)
target_link_libraries(pointsweep_operators PUBLIC pointsweep_core
                      PRIVATE hwy::hwy Boost::headers Eigen3::Eigen nlohmann_json::nlohmann_json)

add_subdirectory(tools)
if(POINTSWEEP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(POINTSWEEP_BENCH)
  add_subdirectory(bench)
endif()
