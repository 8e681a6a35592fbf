# A small project with what real ones have: a library, several programs, generated and
# precompiled headers, and flags that only GCC knows.
cmake_minimum_required(VERSION 3.20)
project(shapes VERSION 1.2 LANGUAGES CXX C)
set(CMAKE_CXX_STANDARD 17)

configure_file(include/config.h.in gen/config.h)
add_custom_command(
  OUTPUT ${CMAKE_BINARY_DIR}/gen/table.h
  COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_SOURCE_DIR}/include/table.h.in ${CMAKE_BINARY_DIR}/gen/table.h)

add_library(shapes STATIC src/shapes.cpp src/scene.cpp src/bell.cpp src/util.c ${CMAKE_BINARY_DIR}/gen/table.h)
target_include_directories(shapes PUBLIC include ${CMAKE_BINARY_DIR}/gen)
target_compile_definitions(shapes PUBLIC "GREETING=\"hello world\"")
target_precompile_headers(shapes PRIVATE
  "$<$<COMPILE_LANGUAGE:CXX>:<vector$<ANGLE-R>>"
  "$<$<COMPILE_LANGUAGE:CXX>:<string$<ANGLE-R>>")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  target_compile_options(shapes PRIVATE -Wall -Werror -Wlogical-op -fipa-pta)
endif()

foreach(program draw measure)
  add_executable(${program} apps/${program}.cpp)
  target_link_libraries(${program} shapes)
endforeach()
