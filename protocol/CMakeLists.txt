find_package(Boost 1.74 REQUIRED)
find_package(Protobuf 3.15 REQUIRED GLOBAL)
find_modules(zmq libzmq)

set(DRIFTD_GENERATED ${PROJECT_BINARY_DIR}/generated CACHE INTERNAL "")
file(MAKE_DIRECTORY ${DRIFTD_GENERATED})
add_custom_target(driftd_generated)

# Compiles .proto files, named from the folder `root`, into `target`.
function(add_messages target root)
  list(TRANSFORM ARGN PREPEND ${root}/ OUTPUT_VARIABLE inputs)
  list(TRANSFORM ARGN REPLACE "(.*)\\.proto" "${DRIFTD_GENERATED}/\\1.pb.cc" OUTPUT_VARIABLE sources)
  list(TRANSFORM sources REPLACE "cc$" "h" OUTPUT_VARIABLE headers)
  add_custom_command(
    OUTPUT ${sources} ${headers}
    COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/protocol -I ${root}
            --cpp_out=${DRIFTD_GENERATED} ${inputs}
    DEPENDS ${inputs})
  add_custom_target(${target}_headers DEPENDS ${headers})
  add_dependencies(${target} ${target}_headers)
  add_dependencies(driftd_generated ${target}_headers)
  target_sources(${target} PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -w SKIP_PRECOMPILE_HEADERS ON)
endfunction()

# The messages and the addresses: all that the client library needs.
add_library(driftd_wire STATIC sockets/endpoints.cpp sockets/keys.cpp)
file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} driftd/v1/*.proto)
add_messages(driftd_wire ${CMAKE_CURRENT_SOURCE_DIR} ${protos})
target_include_directories(driftd_wire SYSTEM PUBLIC $<BUILD_INTERFACE:${DRIFTD_GENERATED}>)
target_link_libraries(driftd_wire PUBLIC protobuf::libprotobuf $<BUILD_INTERFACE:PkgConfig::zmq>
                                         $<INSTALL_INTERFACE:zmq>)
set_target_properties(driftd_wire PROPERTIES EXPORT_NAME wire POSITION_INDEPENDENT_CODE ON)

sources_below(codec codec)
add_library(driftd_protocol STATIC ${codec} sockets/async_socket.cpp)
target_link_libraries(driftd_protocol PUBLIC driftd_wire driftd_acquisition PRIVATE Boost::headers)
