#include "storage/formats/mgf/writer.hpp"

namespace driftd {

std::size_t write_mgf(std::ostream& out, const Results& results) {
  std::size_t entries = 0;
  for (const Row& row : results.rows) {
    for (const FragmentSpectrum& spectrum : row.spectra) {
      out << "BEGIN IONS\nTITLE=" << printable(results.sample.name) << " spectrum " << ++entries
          << (row.identity.match.empty() ? "" : " ") << printable(row.identity.match)
          << "\nPEPMASS=" << decimals(row.ion.mz, 5) << ' ' << decimals(row.ion.intensity, 0);
      if (row.ion.charge != 0) {
        out << "\nCHARGE=" << row.ion.charge
            << (results.setting.polarity == Polarity::negative ? '-' : '+');
      }
      if (row.elution) out << "\nRTINSECONDS=" << decimals(row.elution->retention_s, 2);
      out << "\nION_MOBILITY=" << decimals(row.ion.arrival_ms, 4) << '\n';
      if (row.ccs.a2) out << "CCS=" << decimals(*row.ccs.a2, 3) << '\n';
      if (spectrum.collision_energy_ev)
        out << "COLLISION_ENERGY=" << *spectrum.collision_energy_ev << '\n';
      // A third column would be read as a charge.
      for (std::size_t i = 0; i < spectrum.score.size(); ++i) {
        out << (i == 0 ? "FRAGMENT_SCORES=" : "") << decimals(spectrum.score[i], 2)
            << (i + 1 == spectrum.score.size() ? '\n' : ',');
      }
      for (std::size_t i = 0; i < spectrum.mz.size(); ++i) {
        out << decimals(spectrum.mz[i], 5) << ' ' << decimals(spectrum.intensity[i], 0) << '\n';
      }
      out << "END IONS\n\n";
    }
  }
  return entries;
}

}  // namespace driftd
