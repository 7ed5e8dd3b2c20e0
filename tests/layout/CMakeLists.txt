find_program(SYSTEM_PYTHON python3 HINTS /usr/bin)
add_test(NAME layout_test COMMAND ${SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/layout_test.py)
