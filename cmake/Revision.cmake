# The revision of the code, which is part of every stage's fingerprint: a hash of all the sources
# that compute, so that nobody has to remember to raise it. This file is also the script that the
# build runs whenever one of them changes.
if(CMAKE_SCRIPT_MODE_FILE)
  set(again "")
else()
  set(root ${PROJECT_SOURCE_DIR})
  set(again CONFIGURE_DEPENDS)
endif()
file(GLOB_RECURSE computing ${again} ${root}/src/*pp ${root}/storage/*pp ${root}/streaming/*pp)

if(CMAKE_SCRIPT_MODE_FILE)
  set(hashes "")
  foreach(source IN LISTS computing)
    file(SHA256 ${source} hash)
    string(APPEND hashes ${hash})
  endforeach()
  string(SHA256 revision "${hashes}")
  file(WRITE ${output} "namespace ashlar {\nconst char* code_revision() { return \"${revision}\"; }\n}\n")
else()
  set(output ${PROJECT_BINARY_DIR}/revision.cpp)
  add_custom_command(OUTPUT ${output} DEPENDS ${computing} ${CMAKE_CURRENT_LIST_FILE}
    COMMAND ${CMAKE_COMMAND} -Droot=${root} -Doutput=${output} -P ${CMAKE_CURRENT_LIST_FILE})
  target_sources(ashlar_streaming PRIVATE ${output})
endif()
