#pragma once

#include <ostream>

#include "acquisition/studies/feature_table.hpp"

namespace driftd {

/// The program that an MGF file is for. SIRIUS takes any key that starts with ION for the adduct,
/// and GNPS takes one number in PEPMASS and one entry of a feature.
enum class MgfReader { any, sirius, gnps };

inline constexpr Names<MgfReader, 2> mgf_reader_names{
    {{MgfReader::sirius, "sirius"}, {MgfReader::gnps, "gnps"}}};

/// Writes one entry for each precursor and collision energy, and returns how many. For a named
/// reader the precursors are numbered from `next_id` on, which it advances.
std::size_t write_mgf(std::ostream& out, const Results& results, MgfReader reader,
                      std::size_t& next_id);

/// The same for each feature of a study, from the run in which it is strongest of those that have
/// its fragments.
std::size_t write_mgf(std::ostream& out, const FeatureTable& table, MgfReader reader);

}  // namespace driftd
