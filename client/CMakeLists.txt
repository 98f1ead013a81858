sources_below(library library)
add_library(driftd_client STATIC ${library})
target_link_libraries(driftd_client PUBLIC driftd_wire)

sources_below(commands driftctl)
add_executable(driftctl ${commands})
target_link_libraries(driftctl PRIVATE driftd_client driftd_storage)
use_common_headers(driftctl)
