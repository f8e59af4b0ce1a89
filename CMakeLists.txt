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

# Each folder is compiled as one file, since most of a file's time goes to shared templates.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# The extension module _NAME, from native/bindings/NAME and the other folders named.
function(roadtide_module name)
  file(GLOB sources CONFIGURE_DEPENDS native/bindings/${name}/*.cpp)
  pybind11_add_module(_${name} NO_EXTRAS ${sources})
  if(ROADTIDE_SANITIZE)
    # Optimizing pybind11's templates would take most of this build's time.
    target_compile_options(_${name} PRIVATE -O0)
  endif()
  foreach(folder ${ARGN})
    file(GLOB sources CONFIGURE_DEPENDS native/${folder}/*.cpp)
    add_library(${folder} OBJECT ${sources})
    target_link_libraries(_${name} PRIVATE ${folder})
  endforeach()
  target_link_libraries(_${name} PRIVATE Threads::Threads)
  install(TARGETS _${name} DESTINATION roadtide)
endfunction()

roadtide_module(engines base graph snapshot shortcuts stl ch search highway engines osrm)
roadtide_module(traffic traffic)
install(DIRECTORY schemas DESTINATION roadtide)

# Only these two files may use wider instructions; kernels.cpp picks one at run time. Options of
# their own also keep them out of their folder's one file.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(native/base/kernels_avx2.cpp PROPERTIES COMPILE_OPTIONS -mavx2)
  set_source_files_properties(native/base/kernels_avx512.cpp PROPERTIES COMPILE_OPTIONS -mavx512f)
endif()
