#pragma once

#include <ostream>

#include "acquisition/studies/feature_table.hpp"
#include "storage/formats/tables/sheet_writer.hpp"

namespace driftd {

/// A row for each feature, with a column of areas for each run.
void write_features(std::ostream& out, Format format, const FeatureTable& table);

/// The quantification table of GNPS's feature-based networking, as MZmine lays it out. It has no
/// place for background, which is left out.
void write_quantification(std::ostream& out, const FeatureTable& table);

/// As CSV, a row for each pair of features that a run's correction could rest on.
void write_corrections(std::ostream& out, const FeatureTable& table);

}  // namespace driftd
