# Compiles datasets/ into the library, so that bundled data is found wherever that is installed.
# Included, this file sets up the build step; run as a script, it is that step.
if(CMAKE_SCRIPT_MODE_FILE)
  file(GLOB_RECURSE names RELATIVE ${ROOT} ${ROOT}/*)
  set(entries "")
  foreach(name IN LISTS names)
    file(READ ${ROOT}/${name} text)
    string(APPEND entries "      {\"${name}\", R\"bundled(${text})bundled\"},\n")
  endforeach()
  file(WRITE ${OUTPUT} "#include \"support/io/files.hpp\"
const std::map<std::string_view, std::string_view>& bornfit::bundled_files() {
  static const std::map<std::string_view, std::string_view> files{\n${entries}  };
  return files;
}\n")
  return()
endif()

file(GLOB_RECURSE dataset_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/datasets/*)
set(BORNFIT_DATASETS_SOURCE ${PROJECT_BINARY_DIR}/datasets.cpp)
add_custom_command(
  OUTPUT ${BORNFIT_DATASETS_SOURCE}
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/datasets -DOUTPUT=${BORNFIT_DATASETS_SOURCE}
          -P ${CMAKE_CURRENT_LIST_FILE}
  DEPENDS ${dataset_files} ${CMAKE_CURRENT_LIST_FILE}
  COMMENT "Bundling datasets")
