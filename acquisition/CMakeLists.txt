find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_modules(hwy libhwy)
find_library(isospec IsoSpec++ REQUIRED)

sources_below(sources .)
# Highway includes these again for each instruction set.
set_source_files_properties(demux/methods/kernels.cpp frame/scanning.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(driftd_acquisition STATIC ${sources})
target_compile_options(driftd_acquisition PRIVATE -fno-math-errno -fno-trapping-math $<$<CONFIG:Release>:-O3>)
target_link_libraries(driftd_acquisition PRIVATE Boost::headers Eigen3::Eigen PkgConfig::hwy
                                                 Threads::Threads ${isospec})
