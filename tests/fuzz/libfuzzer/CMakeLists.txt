# The fuzzers, which tests/fuzz/run builds with Clang. Each compiles only the sources that it needs.
cmake_minimum_required(VERSION 3.22)
project(pointsweep_fuzzers LANGUAGES CXX)

find_package(Boost 1.74 REQUIRED COMPONENTS iostreams)
find_package(EXPAT REQUIRED)
find_package(fmt REQUIRED)
find_package(liblzf REQUIRED)
find_package(LibLZMA REQUIRED)
find_package(TBB REQUIRED)

get_filename_component(root ../../.. ABSOLUTE)
set(CMAKE_CXX_STANDARD 20)
include_directories(${root} ${root}/core/include ${root}/stream/include)
add_compile_options(-O1 -gline-tables-only -ffp-contract=off -fsanitize=address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=fuzzer,address,undefined)
link_libraries(fmt::fmt TBB::tbb)

# A library of the sources that match the patterns, which are relative to the root.
function(part name)
  list(TRANSFORM ARGN PREPEND ${root}/)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${name} STATIC EXCLUDE_FROM_ALL ${sources})
endfunction()

# The same for code under test, whose coverage guides the fuzzer.
function(subject name)
  part(${name} ${ARGN})
  target_compile_options(${name} PRIVATE -fsanitize=fuzzer-no-link
                         -fsanitize-ignorelist=${CMAKE_CURRENT_SOURCE_DIR}/unchecked.txt)
  target_link_libraries(${name} PUBLIC base)
endfunction()

function(fuzzer name definition subject)
  add_executable(fuzz_${name} EXCLUDE_FROM_ALL main.cpp ${ARGN})
  target_compile_definitions(fuzz_${name} PRIVATE ${definition})
  target_link_libraries(fuzz_${name} PRIVATE harness ${subject} common)
endfunction()

part(base core/base/schema.cpp core/base/spelling.cpp core/system/*.cpp core/storage/*.cpp)
target_compile_options(base PRIVATE -O0)
part(harness tests/fuzz/exercise_*.cpp)
subject(common stream/formats/common/*.cpp)

subject(ply stream/formats/ply/*.cpp)
fuzzer(ply FUZZ_FORMAT=ply_format ply)

subject(pcd stream/formats/pcd/*.cpp)
target_link_libraries(pcd PUBLIC liblzf::liblzf)
fuzzer(pcd FUZZ_FORMAT=pcd_format pcd)

subject(text stream/formats/text/*.cpp)
foreach(name xyz csv pts ptx)
  fuzzer(${name} FUZZ_FORMAT=${name}_format text)
endforeach()

subject(e57 stream/formats/e57/*.cpp stream/formats/las/crs.cpp)
target_link_libraries(e57 PUBLIC EXPAT::EXPAT)
fuzzer(e57 FUZZ_FORMAT=e57_format e57 e57_mutator.cpp)

subject(las stream/formats/las/*.cpp stream/formats/laz/*.cpp)
foreach(name las laz)
  fuzzer(${name} FUZZ_FORMAT=${name}_format las)
endforeach()

subject(compression stream/compression/*.cpp)
target_link_libraries(compression PUBLIC Boost::iostreams LibLZMA::LibLZMA)
foreach(name gz bz2 zst xz)
  fuzzer(${name} FUZZ_COMPRESSION="${name}" compression)
endforeach()
