find_modules(storage lmdb sqlite3 liblzf libzstd libxxhash tomlplusplus expat zlib libzip hdf5-serial)
find_library(numpress msnumpress REQUIRED)
find_library(cctz cctz REQUIRED)

sources_below(sources .)
# Every frame passes through its loops, which GCC vectorises only at -O3.
set_source_files_properties(store/packing.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
add_library(driftd_storage STATIC ${sources})
add_messages(driftd_storage ${PROJECT_SOURCE_DIR} storage/store/store.proto)
use_common_headers(driftd_storage)
target_link_libraries(driftd_storage PUBLIC driftd_protocol PRIVATE PkgConfig::storage ${numpress} ${cctz})
