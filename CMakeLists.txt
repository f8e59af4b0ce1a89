cmake_minimum_required(VERSION 3.20)
project(roadtide LANGUAGES CXX)

option(ROADTIDE_WERROR "Treat compiler warnings as errors" OFF)
set(ROADTIDE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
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
  # Optimizing pybind11's templates would take most of this build's time.
  file(GLOB bindings native/bindings/*/*.cpp)
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O0)
endif()

# An extension module, from the C++ files that match the patterns.
function(roadtide_module name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  if(sources)
    pybind11_add_module(${name} NO_EXTRAS ${sources})
    target_link_libraries(${name} PRIVATE Threads::Threads)
    install(TARGETS ${name} DESTINATION roadtide)
  endif()
endfunction()

set(folders base graph snapshot shortcuts stl ch search highway engines osrm bindings/engines)
list(TRANSFORM folders REPLACE "(.+)" "native/\\1/*.cpp")
roadtide_module(_engines ${folders})
roadtide_module(_traffic native/traffic/*.cpp native/bindings/traffic/*.cpp)

# Only these two files may use wider instructions; kernels.cpp picks one at run time.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(native/base/kernels_avx2.cpp PROPERTIES COMPILE_OPTIONS -mavx2)
  set_source_files_properties(native/base/kernels_avx512.cpp PROPERTIES COMPILE_OPTIONS -mavx512f)
endif()
