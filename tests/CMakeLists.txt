find_package(Catch2 REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
pointsweep_configure(test_support)
target_link_libraries(test_support PUBLIC Catch2::Catch2 pointsweep_stream pointsweep_operators
                      PRIVATE Eigen3::Eigen)
target_compile_options(test_support PRIVATE -O1)
target_compile_definitions(test_support PUBLIC CATCH_CONFIG_FAST_COMPILE)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  target_include_directories(test_support PUBLIC support/catch3)
endif()
set_source_files_properties(support/main.cpp PROPERTIES COMPILE_OPTIONS -O0)
set_source_files_properties(support/files.cpp PROPERTIES
                            COMPILE_DEFINITIONS POINTSWEEP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# The tree mirrors the source's. Each room is one program, such as test_stream_formats, and each
# *_test.cpp in it is one test.
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
foreach(source IN LISTS test_sources)
  string(REGEX MATCH "^[^/]+/([^/]+/)?" room ${source})
  string(REGEX REPLACE "/([^/])" "_\\1" program test_${room})
  string(REPLACE "/" "" program ${program})
  if(NOT TARGET ${program})
    if(room MATCHES "/.+/")
      file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${room}*.cpp)
    else()
      file(GLOB sources CONFIGURE_DEPENDS ${room}*.cpp)
    endif()
    add_executable(${program} ${sources})
    pointsweep_configure(${program})
    target_compile_options(${program} PRIVATE -O1)
    target_link_libraries(${program} PRIVATE test_support Eigen3::Eigen hwy::hwy liblzf::liblzf)
  endif()
  get_filename_component(stem ${source} NAME_WE)
  string(REPLACE "_test.cpp" "" name ${source})
  add_test(NAME ${name} COMMAND ${program} --filenames-as-tags "[#${stem}]")
endforeach()

# Each *_test.py is one test. tools/check names an interpreter that has requirements.txt; with any other,
# a file that imports a missing package is skipped. Those of the Python package are pytest's.
find_program(POINTSWEEP_PYTHON python3 REQUIRED DOC "The interpreter that runs the tests")
file(GLOB_RECURSE scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.py)
foreach(script IN LISTS scripts)
  string(REPLACE "_test.py" "" name ${script})
  string(REPLACE "/" "_" name ${name})
  set(runner support/run_module.py)
  if(script MATCHES "^python/")
    if(NOT POINTSWEEP_PYTHON_MODULE)
      continue()
    endif()
    set(runner -m pytest -q -p no:cacheprovider)
  endif()
  add_test(NAME ${name} COMMAND ${POINTSWEEP_PYTHON} -B ${runner} ${script}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  # These tend to be the long ones, so they start first.
  set_tests_properties(${name} PROPERTIES COST 10 ENVIRONMENT
                       "POINTSWEEP=$<TARGET_FILE:pointsweep>;PYTHONPATH=${PROJECT_BINARY_DIR}/python;OPENBLAS_NUM_THREADS=1")
endforeach()

if(NOT POINTSWEEP_FORBID_SKIPS)
  get_property(tests DIRECTORY PROPERTY TESTS)
  set_tests_properties(${tests} PROPERTIES SKIP_RETURN_CODE 77)
endif()

add_executable(test_consumer consumer/main.cpp)
pointsweep_configure(test_consumer)
target_link_libraries(test_consumer PRIVATE pointsweep::pointsweep)
add_test(NAME consumer COMMAND test_consumer)

# The tests compile the listings in the page on writing operators.
set(operators_page ${PROJECT_SOURCE_DIR}/docs/operators.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${operators_page})
file(READ ${operators_page} page)
string(REGEX REPLACE "```cpp\n([^`]*)```" "*/\n\\1/*" listing "/*${page}*/")
file(CONFIGURE OUTPUT listings/documented_step.h CONTENT "@listing@" @ONLY)
target_include_directories(test_operators PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/listings)
