#include "storage/formats/mgf/writer.hpp"

#include <algorithm>

namespace driftd {
namespace {

/// A row as its entries describe it.
struct Precursor {
  const Row& row;
  const std::string& run;
  const std::string& name;
  Polarity polarity;
  double mz;
  std::optional<double> retention_s;
  std::optional<double> ccs_a2;
  /// 0 for none.
  std::size_t id;
};

void write_entry(std::ostream& out, const Precursor& one, const FragmentSpectrum& spectrum,
                 MgfReader reader, std::size_t number) {
  const Ion& ion = one.row.ion;
  const bool own = reader == MgfReader::any;
  out << "BEGIN IONS\nTITLE=" << printable(one.run) << " spectrum " << number
      << (one.name.empty() ? "" : " ") << printable(one.name) << '\n';
  if (one.id != 0) out << "FEATURE_ID=" << one.id << '\n';
  out << "PEPMASS=" << decimals(one.mz, 5) << (own ? " " + decimals(ion.intensity, 0) : "") << '\n';
  if (!own) out << "SCANS=" << one.id << "\nMSLEVEL=2\n";
  if (ion.charge != 0)
    out << "CHARGE=" << ion.charge << (one.polarity == Polarity::negative ? "-\n" : "+\n");
  if (one.retention_s) out << "RTINSECONDS=" << decimals(*one.retention_s, 2) << '\n';
  if (own) out << "ION_MOBILITY=" << decimals(ion.arrival_ms, 4) << '\n';
  if (one.ccs_a2) out << "CCS=" << decimals(*one.ccs_a2, 3) << '\n';
  if (spectrum.collision_energy_ev)
    out << "COLLISION_ENERGY=" << *spectrum.collision_energy_ev << '\n';
  // A third column would be read as a charge.
  for (std::size_t i = 0; own && i < spectrum.score.size(); ++i) {
    out << (i == 0 ? "FRAGMENT_SCORES=" : "") << decimals(spectrum.score[i], 2)
        << (i + 1 == spectrum.score.size() ? '\n' : ',');
  }
  for (std::size_t i = 0; i < spectrum.mz.size(); ++i)
    out << decimals(spectrum.mz[i], 5) << ' ' << decimals(spectrum.intensity[i], 0) << '\n';
  out << "END IONS\n\n";
}

void write_entries(std::ostream& out, const Precursor& one, MgfReader reader,
                   std::size_t& entries) {
  std::span<const FragmentSpectrum> spectra = one.row.spectra;
  if (spectra.empty() || (reader != MgfReader::any && one.row.ion.charge == 0)) return;
  if (reader == MgfReader::gnps)
    spectra = {std::ranges::max_element(spectra, {},
                                        [](const FragmentSpectrum& any) { return any.mz.size(); }),
               1};
  for (const FragmentSpectrum& spectrum : spectra)
    write_entry(out, one, spectrum, reader, ++entries);
}

}  // namespace

std::size_t write_mgf(std::ostream& out, const Results& results, MgfReader reader,
                      std::size_t& next_id) {
  std::size_t entries = 0;
  const Row* last = nullptr;
  for (const Row& row : results.rows) {
    // An ion that answers to several targets has a row for each.
    if (reader != MgfReader::any && last != nullptr && last->ion == row.ion) continue;
    last = &row;
    write_entries(out,
                  {row, results.sample.name, row.identity.match, results.setting.polarity,
                   row.ion.mz, row.elution ? std::optional(row.elution->retention_s) : std::nullopt,
                   row.ccs.a2, reader == MgfReader::any ? 0 : next_id++},
                  reader, entries);
  }
  return entries;
}

std::size_t write_mgf(std::ostream& out, const FeatureTable& table, MgfReader reader) {
  std::size_t entries = 0;
  for (const AlignedFeature& feature : table.features) {
    // The quantification table has no background.
    if (reader != MgfReader::any && !feature.retention_s) continue;
    const auto rank = [&](std::size_t run) {
      const Row* row = feature.rows[run];
      if (row == nullptr) return std::tuple(false, false, 0.0);
      // The fragments of a blend are those of two isomers.
      return std::tuple(!row->spectra.empty(), feature.areas[run].source == Area::Source::found,
                        row->ion.intensity);
    };
    std::size_t best = 0;
    for (std::size_t run = 0; run < feature.rows.size(); ++run)
      best = rank(run) > rank(best) ? run : best;
    const IonGroup& ion = feature.ion;
    write_entries(out,
                  {*feature.rows[best], table.samples[best].name, ion.name, ion.setting.polarity,
                   ion.mz, feature.retention_s,
                   ion.ccs_a2.empty() ? std::nullopt : std::optional(ion.mean_a2()), feature.id},
                  reader, entries);
  }
  return entries;
}

}  // namespace driftd
