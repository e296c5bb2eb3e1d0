find_package(CLI11 REQUIRED)
find_package(tomlplusplus REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(pointsweep ${sources})
pointsweep_configure(pointsweep)
target_link_libraries(pointsweep PRIVATE pointsweep_stream pointsweep_operators CLI11::CLI11
                      tomlplusplus::tomlplusplus)
set_target_properties(pointsweep PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_property(SOURCE cli/help.cpp PROPERTY COMPILE_DEFINITIONS POINTSWEEP_VERSION="${PROJECT_VERSION}")
# These run once and are mostly templates: optimising them would only slow the build.
set_property(SOURCE cli/parse.cpp cli/commands.cpp cli/config.cpp PROPERTY COMPILE_OPTIONS -O0)

if(POINTSWEEP_PYTHON_MODULE)
  add_subdirectory(python)
endif()
if(NOT SKBUILD)
  include(${CMAKE_CURRENT_SOURCE_DIR}/packaging.cmake)
endif()
