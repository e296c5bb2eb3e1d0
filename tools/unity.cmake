# With -DCMAKE_UNITY_BUILD=ON the sources of a folder are compiled together, so their headers are parsed
# once. Two that define the same name at namespace scope go into different units.

# Namespaces are not indented, so these are the names declared in the first column.
function(pointsweep_defined_names text result)
  string(REGEX REPLACE "[][;]" "=" text "${text}")
  string(REGEX MATCHALL "\n[A-Za-z][^\n(={]*[(={]" heads "${text}")
  list(FILTER heads EXCLUDE REGEX "^\n(namespace|using namespace|static_assert|[A-Z_]+\\()")
  list(TRANSFORM heads REPLACE "( final)?( : .*| *[(={])$" "")
  list(TRANSFORM heads REPLACE ".*[ \n*&]" "")
  set(${result} ${heads} PARENT_SCOPE)
endfunction()

function(pointsweep_group_sources target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "\\.cpp$")
  foreach(source IN LISTS sources)
    file(READ ${source} text)
    if(text MATCHES "\n#define ")
      continue()  # Its macros steer the headers that it includes.
    endif()
    pointsweep_defined_names("${text}" names)
    list(JOIN names "|" pattern)
    get_filename_component(folder ${source} DIRECTORY)
    string(REPLACE "${PROJECT_SOURCE_DIR}" "" folder "${folder}")  # The same units in any clone.
    string(MD5 folder "${folder}")
    string(SUBSTRING ${folder} 0 6 unit)
    while(";${names_in_${unit}};" MATCHES ";(${pattern});" AND names)
      string(APPEND unit _)
    endwhile()
    list(APPEND names_in_${unit} ${names})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
  endforeach()
endfunction()
