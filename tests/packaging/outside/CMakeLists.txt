# A project of someone else's that uses the installed client library.
cmake_minimum_required(VERSION 3.25)
project(outside LANGUAGES CXX)

find_package(driftd 0.1 REQUIRED)
add_executable(outside main.cpp)
target_link_libraries(outside PRIVATE driftd::client)
