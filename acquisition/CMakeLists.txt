find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_modules(hwy libhwy)
find_library(isospec IsoSpec++ REQUIRED)

sources_below(sources .)
# These join the build when the pipeline turns to them.
list(FILTER sources EXCLUDE REGEX "/ions/assigned_peaks.cpp$")
list(FILTER sources EXCLUDE REGEX "/ions/isotope_fit.cpp$")
list(FILTER sources EXCLUDE REGEX "/ions/seed.cpp$")
list(FILTER sources EXCLUDE REGEX "/measurement/conformers.cpp$")
list(FILTER sources EXCLUDE REGEX "/measurement/measurement.cpp$")
list(FILTER sources EXCLUDE REGEX "/measurement/peak_model.cpp$")
list(FILTER sources EXCLUDE REGEX "/measurement/peak_shape.cpp$")
list(FILTER sources EXCLUDE REGEX "/measurement/profile.cpp$")
list(FILTER sources EXCLUDE REGEX "/peaks/maxima.cpp$")
list(FILTER sources EXCLUDE REGEX "/peaks/peak_widths.cpp$")
list(FILTER sources EXCLUDE REGEX "/peaks/ridges.cpp$")
list(FILTER sources EXCLUDE REGEX "/peaks/signal.cpp$")
list(FILTER sources EXCLUDE REGEX "/peaks/window.cpp$")
# Highway includes these again for each instruction set.
set_source_files_properties(demux/methods/kernels.cpp frame/scanning.cpp peaks/smoothing.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(driftd_acquisition STATIC ${sources})
target_compile_options(driftd_acquisition PRIVATE -fno-math-errno -fno-trapping-math $<$<CONFIG:Release>:-O3>)
target_link_libraries(driftd_acquisition PRIVATE Boost::headers Eigen3::Eigen PkgConfig::hwy
                                                 Threads::Threads ${isospec})
