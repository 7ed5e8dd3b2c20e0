# The manual's examples, and what holds the manual, the schemas and each release to the program.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin)
file(GLOB suites CONFIGURE_DEPENDS *_test.py)
foreach(suite IN LISTS suites)
  cmake_path(GET suite STEM name)
  add_test(NAME docs_${name} COMMAND ${SYSTEM_PYTHON} -B ${suite})
  set_tests_properties(docs_${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT_MODIFICATION
    "PATH=path_list_prepend:${PROJECT_BINARY_DIR};PYTHONPATH=set:${PROJECT_BINARY_DIR}/python")
endforeach()
