# One program for all targets, which tests/fuzz/run builds with Clang. It links the project's own
# libraries, so a new source or dependency needs no edit here.
cmake_minimum_required(VERSION 3.22)
project(pointsweep_fuzzer LANGUAGES CXX)

add_compile_options(-gline-tables-only -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
                    -fsanitize-ignorelist=${CMAKE_CURRENT_SOURCE_DIR}/unchecked.txt
                    -DHWY_COMPILE_ONLY_STATIC)  # No parser has vector code, and it is slow to compile.
get_filename_component(root ../../.. ABSOLUTE)
add_subdirectory(${root} pointsweep EXCLUDE_FROM_ALL)

file(GLOB harness CONFIGURE_DEPENDS ../*.cpp)
list(FILTER harness EXCLUDE REGEX "_test\\.cpp$")
add_executable(fuzzer main.cpp ${harness})
set_target_properties(fuzzer PROPERTIES UNITY_BUILD OFF)
target_include_directories(fuzzer PRIVATE ${root})
target_link_libraries(fuzzer PRIVATE pointsweep_stream pointsweep_operators)
target_link_options(fuzzer PRIVATE -fsanitize=fuzzer,address,undefined)
