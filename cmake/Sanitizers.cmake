# What a build with GCC's address sanitizer must give to programs that were built without it.
set(sanitizer_library "")
set(python_environment "")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_FLAGS MATCHES "-fsanitize=address")
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libasan.so
                  OUTPUT_VARIABLE sanitizer_library OUTPUT_STRIP_TRAILING_WHITESPACE)
  # An interpreter that loads the module needs the sanitizer first, and has leaks of its own.
  set(python_environment "LD_PRELOAD=${sanitizer_library}:libstdc++.so.6"
                         ASAN_OPTIONS=detect_leaks=0)
endif()
