# What is installed: the program, its manual and completion, and one shared library with the public headers.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

add_library(pointsweep_library SHARED)
add_library(pointsweep::pointsweep ALIAS pointsweep_library)
foreach(part core stream operators)
  target_sources(pointsweep_library PRIVATE $<TARGET_OBJECTS:pointsweep_${part}>)
  target_link_libraries(pointsweep_library PRIVATE pointsweep_${part})
  target_include_directories(pointsweep_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${part}/include>)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/${part}/include/ TYPE INCLUDE)
endforeach()
target_compile_features(pointsweep_library INTERFACE cxx_std_20)
set_target_properties(pointsweep_library PROPERTIES OUTPUT_NAME pointsweep EXPORT_NAME pointsweep
                      LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# The package needs no find_dependency: the public headers include only the standard library's, which
# tests/layout_test.py checks, and the shared library itself names what it links.
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/pointsweep)
install(TARGETS pointsweep)
install(TARGETS pointsweep_library EXPORT pointsweep INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT pointsweep NAMESPACE pointsweep:: FILE pointsweepConfig.cmake DESTINATION ${config_folder})
write_basic_package_version_file(pointsweepConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pointsweepConfigVersion.cmake DESTINATION ${config_folder})

add_custom_command(OUTPUT pointsweep.1 pointsweep.bash DEPENDS pointsweep
                   COMMAND pointsweep manual man > pointsweep.1
                   COMMAND pointsweep manual bash > pointsweep.bash)
add_custom_target(pointsweep_manual ALL DEPENDS pointsweep.1 pointsweep.bash)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pointsweep.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pointsweep.bash RENAME pointsweep
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC OPTIONAL)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC OPTIONAL)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The pointsweep project")
  set(CPACK_PACKAGE_DESCRIPTION "Normals, denoising, outlier removal, thinning and previews for PLY, LAS, LAZ, PCD, E57
and text scans of any size. Holds the program, the C++ library and its headers.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  include(CPack)
endif()
