# How sources reach the compiler. Most of its time goes to templates that every file instantiates
# again, so the files of a folder are compiled as one. Their private names must therefore differ.
option(ASHLAR_UNITY "Compile the sources of each folder as one file" ON)
if(ASHLAR_UNITY)
  # GCC takes a source that is included for a header, in which a private type would be a mistake.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endif()

find_program(ASHLAR_CCACHE ccache)
if(ASHLAR_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Paths count from the clone's root, so that a second clone finds the first one's objects.
  # Precompiled headers would undo that: ccache ties them to the clone that made them.
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}
      ${ASHLAR_CCACHE})
endif()

# Sets `result` to the files to compile for some sources: one for each folder and level of
# optimisation. A source that matches `ashlar_apart` stays as it is, and one that matches
# `ashlar_directing` is only lightly optimised.
function(ashlar_units result)
  set(units "")
  set(groups "")
  foreach(source IN LISTS ARGN)
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${source})
    get_filename_component(group ${name} DIRECTORY)
    string(REPLACE / _ group ${group})
    if(name MATCHES "${ashlar_directing}")
      string(APPEND group _directing)
    endif()
    set(unit ${source})
    if(ASHLAR_UNITY AND NOT name MATCHES "${ashlar_apart}")
      set(unit ${PROJECT_BINARY_DIR}/units/${group}.cpp)
      list(APPEND groups ${group})
      string(APPEND text_of_${group} "#include \"${name}\"\n")
    endif()
    if(group MATCHES _directing$)
      set_source_files_properties(${unit} PROPERTIES COMPILE_OPTIONS -O1)
    endif()
    list(APPEND units ${unit})
  endforeach()
  list(REMOVE_DUPLICATES groups)
  foreach(group IN LISTS groups)
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/units/${group}.cpp CONTENT "${text_of_${group}}")
  endforeach()
  list(REMOVE_DUPLICATES units)
  set(${result} ${units} PARENT_SCOPE)
endfunction()
