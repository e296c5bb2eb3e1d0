# PROJ and libgeotiff are loaded when a run needs them (see proj.h), so the build takes only their headers
# and the names of their files.
find_path(PROJ_INCLUDE_DIR proj_experimental.h REQUIRED)
find_path(GEOTIFF_INCLUDE_DIR geo_normalize.h PATH_SUFFIXES geotiff libgeotiff REQUIRED)
target_include_directories(pointsweep_stream SYSTEM PRIVATE ${PROJ_INCLUDE_DIR})
set_property(SOURCE ${CMAKE_CURRENT_LIST_DIR}/geotiff.cpp PROPERTY COMPILE_OPTIONS -isystem ${GEOTIFF_INCLUDE_DIR})
target_link_libraries(pointsweep_stream PRIVATE ${CMAKE_DL_LIBS})

set(pointsweep_loaded_packages "")
foreach(name IN ITEMS proj geotiff)
  string(TOUPPER ${name}_LIBRARY variable)
  find_library(${variable} ${name} REQUIRED)
  # The name with the major version alone outlasts updates, and needs no development package.
  get_filename_component(path ${${variable}} REALPATH)
  string(REGEX REPLACE "(\\.so\\.([0-9]+))[.0-9]*$" "\\1" path ${path})
  list(APPEND pointsweep_loaded_packages lib${name}${CMAKE_MATCH_2})
  if(SKBUILD)
    set(path libpointsweep_proj.so)  # The Python package has this, which links both.
  endif()
  set_property(SOURCE ${CMAKE_CURRENT_LIST_DIR}/proj.cpp APPEND PROPERTY
               COMPILE_DEFINITIONS POINTSWEEP_${variable}="${path}")
endforeach()
set_property(SOURCE ${CMAKE_CURRENT_LIST_DIR}/proj.cpp APPEND PROPERTY
             COMPILE_DEFINITIONS POINTSWEEP_BUNDLES_PROJ=$<BOOL:${SKBUILD}>)
list(JOIN pointsweep_loaded_packages ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
