if(NOT TARGET bornfit_python)
  message(STATUS "The Python module is not built, so its tests are left out")
  return()
endif()
get_target_property(interpreter bornfit_python INTERPRETER)
add_test(NAME python_module_test COMMAND ${interpreter} -B ${CMAKE_CURRENT_SOURCE_DIR}/module_test.py)
add_test(NAME python_data_test COMMAND ${interpreter} -B ${CMAKE_CURRENT_SOURCE_DIR}/data_test.py)
add_test(NAME python_example COMMAND ${interpreter} -B ${PROJECT_SOURCE_DIR}/examples/fit_and_predict.py)
set_tests_properties(python_module_test python_data_test python_example PROPERTIES
  SKIP_RETURN_CODE 77 ENVIRONMENT_MODIFICATION
  "PATH=path_list_prepend:${PROJECT_BINARY_DIR};PYTHONPATH=set:${PROJECT_BINARY_DIR}/python")
