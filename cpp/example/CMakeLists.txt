cmake_minimum_required(VERSION 3.20)
project(storvex_example LANGUAGES CXX)

find_package(storvex REQUIRED)
add_executable(put put.cpp)
target_link_libraries(put PRIVATE storvex::storvex)
