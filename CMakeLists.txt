cmake_minimum_required(VERSION 3.20)
project(roadtide LANGUAGES CXX)

option(ROADTIDE_WERROR "Treat compiler warnings as errors" OFF)
set(ROADTIDE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

include_directories(native)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${ROADTIDE_WERROR}>:-Werror>)
if(ROADTIDE_SANITIZE)
  add_compile_options(-fsanitize=${ROADTIDE_SANITIZE} -fno-sanitize-recover=all -O1 -g1
                      -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${ROADTIDE_SANITIZE})
endif()

# The extension module _NAME, from native/bindings/NAME and the other folders named.
function(roadtide_module name)
  list(TRANSFORM ARGN REPLACE "(.+)" "native/\\1/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  file(GLOB bindings CONFIGURE_DEPENDS native/bindings/${name}/*.cpp)
  # Most of a binding's compile time goes to pybind11's own code, so they are compiled as one.
  add_library(${name}_bindings OBJECT ${bindings})
  set_target_properties(${name}_bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(${name}_bindings PRIVATE pybind11::module)
  if(ROADTIDE_SANITIZE)
    target_compile_options(${name}_bindings PRIVATE -O0)
  endif()
  pybind11_add_module(_${name} NO_EXTRAS ${sources})
  target_link_libraries(_${name} PRIVATE ${name}_bindings Threads::Threads)
  install(TARGETS _${name} DESTINATION roadtide)
endfunction()

roadtide_module(engines base graph snapshot shortcuts stl ch search highway engines osrm)
roadtide_module(traffic traffic)
install(DIRECTORY schemas DESTINATION roadtide)

# Only these two files may use wider instructions; kernels.cpp picks one at run time.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(native/base/kernels_avx2.cpp PROPERTIES COMPILE_OPTIONS -mavx2)
  set_source_files_properties(native/base/kernels_avx512.cpp PROPERTIES COMPILE_OPTIONS -mavx512f)
endif()
