# The Python package. An ordinary build puts it together in python/ of the build folder, for the tests;
# scikit-build-core installs it, with the program and PROJ's data.
if(POINTSWEEP_PYTHON)
  set(Python_EXECUTABLE ${POINTSWEEP_PYTHON})
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

set(package ${PROJECT_BINARY_DIR}/python/pointsweep)
file(GLOB sources CONFIGURE_DEPENDS native/*.cpp)
nanobind_add_module(pointsweep_python NB_STATIC NB_SUPPRESS_WARNINGS NOSTRIP ${sources})
pointsweep_configure(pointsweep_python)
target_link_libraries(pointsweep_python PRIVATE pointsweep_stream pointsweep_operators)
target_compile_definitions(pointsweep_python PRIVATE POINTSWEEP_VERSION="${PROJECT_VERSION}")
# Other modules in the process have their own Eigen and fmt, which must not meet ours.
target_link_options(pointsweep_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(pointsweep_python PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${package})
# nanobind's own sources are neither ours to lint nor made to be compiled together.
set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)

file(GLOB modules CONFIGURE_DEPENDS pointsweep/*.py pointsweep/*.pyi pointsweep/py.typed)
add_custom_command(OUTPUT ${package}/steps.pyi DEPENDS pointsweep_python write_step_stubs.py ${modules}
                   COMMAND ${CMAKE_COMMAND} -E copy ${modules} ${package}
                   COMMAND ${CMAKE_COMMAND} -E create_symlink $<TARGET_FILE:pointsweep> ${package}/pointsweep
                   COMMAND ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/write_step_stubs.py ${package})
add_custom_target(python_package ALL DEPENDS ${package}/steps.pyi pointsweep)

if(NOT SKBUILD)
  return()
endif()

# The library loads PROJ and libgeotiff through this empty one, which shows them to auditwheel.
file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_library(pointsweep_proj SHARED ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
target_link_libraries(pointsweep_proj PRIVATE -Wl,--no-as-needed ${PROJ_LIBRARY} ${GEOTIFF_LIBRARY})
find_path(PROJ_DATA_DIR proj.db HINTS ${PROJ_INCLUDE_DIR}/../share PATH_SUFFIXES proj REQUIRED)

set_target_properties(pointsweep pointsweep_python pointsweep_proj PROPERTIES INSTALL_RPATH $ORIGIN
                      INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS pointsweep pointsweep_python pointsweep_proj DESTINATION pointsweep)
install(FILES ${package}/steps.pyi DESTINATION pointsweep)
install(DIRECTORY ${PROJ_DATA_DIR}/ DESTINATION pointsweep/proj)
install(PROGRAMS command.py RENAME pointsweep DESTINATION ${SKBUILD_SCRIPTS_DIR})
