#include "storage/formats/mzml/writer.hpp"

#include <zlib.h>

#include <iomanip>

#include "acquisition/fields/condition_log.hpp"
#include "storage/io/base64.hpp"
#include "storage/io/dates.hpp"

namespace driftd::mzml {
namespace {

constexpr int count_digits = 10;
constexpr std::string_view head =
    R"(<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="Proteomics Standards Initiative Mass Spectrometry Ontology" URI="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent><cvParam cvRef="MS" accession="MS:1000579" name="MS1 spectrum"/></fileContent></fileDescription>
<softwareList count="1"><software id="driftd" version=")" DRIFTD_VERSION
    R"("><cvParam cvRef="MS" accession="MS:1000799" name="custom unreleased software tool" value="driftd"/></software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="instrument"><cvParam cvRef="MS" accession="MS:1000031" name="instrument model"/></instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="export"><processingMethod order="0" softwareRef="driftd"><cvParam cvRef="MS" accession="MS:1000544" name="Conversion to mzML"/></processingMethod></dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="instrument")";

constexpr std::string_view in_mz = R"( unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z")";

template <class Value>
std::string term(std::string_view number, std::string_view name, const Value& value,
                 std::string_view unit = "") {
  return concat(std::setprecision(12), R"(<cvParam cvRef="MS" accession="MS:)", number,
                R"(" name=")", name, R"(" value=")", value, '"', unit, "/>");
}

std::string unit(std::string_view number, std::string_view name) {
  return concat(R"( unitCvRef="UO" unitAccession="UO:)", number, R"(" unitName=")", name, '"');
}

template <class Value>
std::string own(std::string_view name, const Value& value) {
  return concat(R"(<userParam name=")", name, R"(" value=")",
                escaped_markup(concat(std::setprecision(12), value)), "\"/>");
}

}  // namespace

Writer::Writer(const std::filesystem::path& path, const RunInfo& info, bool overwrite)
    : output_(path, overwrite), out_(output_.draft()), polarity_(info.polarity) {
  out_ << head;
  if (info.started_unix_s) {
    out_ << " startTimeStamp=\"" << format_date(*info.started_unix_s).replace(10, 1, "T") << "Z\"";
  }
  out_ << ">\n" << own("sample_name", info.sample.name) << own("instrument_name", info.instrument);
  if (!info.gas.empty()) out_ << own("drift_gas", info.gas);
  if (info.tube_length_cm) out_ << own("tube_length_cm", *info.tube_length_cm);
  out_ << "\n<spectrumList defaultDataProcessingRef=\"export\" count=\"";
  count_at_ = out_.tellp();
  out_ << std::string(count_digits, '0') << "\">\n";
}

void Writer::write(const Frame& frame) {
  if (frame.kind != FrameKind::precursor && frame.kind != FrameKind::fragment) return;
  const Counts& counts = frame.counts;
  // The first two and the last are written even if empty, so that a reader sees the drift axis.
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    if (scan < 2 || scan + 1 == counts.scans() || counts.starts[scan + 1] > counts.starts[scan]) {
      write_scan(frame, scan, scan == 0);
    }
  }
}

void Writer::write_scan(const Frame& frame, std::uint32_t scan, bool first) {
  const Counts& counts = frame.counts;
  std::vector<double> mz;
  std::vector<double> intensity;
  const auto add = [&](std::uint32_t bin, double value) {
    mz.push_back(frame.axes.mz_at(bin));
    intensity.push_back(value);
  };
  // Readers of profiles join points with lines, so each peak needs a zero on both sides.
  for (auto i = counts.starts[scan], end = counts.starts[scan + 1]; i < end; ++i) {
    const std::uint32_t bin = counts.bins[i];
    if (frame.axes.centroids) {
      add(bin, counts.values[i]);
      continue;
    }
    if (i == counts.starts[scan] ? bin > 0 : counts.bins[i - 1] + 2 < bin) add(bin - 1, 0);
    add(bin, counts.values[i]);
    if (i + 1 == end || counts.bins[i + 1] > bin + 1) add(bin + 1, 0);
  }

  const bool fragments = frame.kind == FrameKind::fragment;
  const double ms = scan * frame.axes.scan_period_ms;
  out_ << "<spectrum index=\"" << spectra_++ << "\" id=\"frame=" << frame.number << " scan=" << scan
       << "\" defaultArrayLength=\"" << mz.size() << "\">\n"
       << term("1000511", "ms level", fragments ? 2 : 1)
       << (fragments ? term("1000580", "MSn spectrum", "") : term("1000579", "MS1 spectrum", ""))
       << (frame.axes.centroids ? term("1000127", "centroid spectrum", "")
                                : term("1000128", "profile spectrum", ""));
  const Polarity polarity = frame.polarity != Polarity::unknown ? frame.polarity : polarity_;
  if (polarity == Polarity::positive) out_ << term("1000130", "positive scan", "");
  if (polarity == Polarity::negative) out_ << term("1000129", "negative scan", "");
  if (first) out_ << own("accumulations", frame.accumulations);
  if (first && frame.axes.ramp) out_ << own("ramp_calibration", frame.axes.ramp->calibration);
  if (first && frame.counts_per_ion) out_ << own("counts_per_ion", *frame.counts_per_ion);
  for (const Quantity& quantity : quantities) {
    if (const auto value = frame.conditions.*quantity.value; value && first)
      out_ << own(quantity.name, *value);
  }
  out_
      << "\n<scanList count=\"1\">" << term("1000795", "no combination", "") << "<scan>"
      << term("1000016", "scan start time", frame.start_s / 60, unit("0000031", "minute"))
      << (frame.axes.ramp
              ? term(
                    "1002815", "inverse reduced ion mobility", frame.axes.ramp->inverse_k0_at(ms),
                    R"( unitCvRef="MS" unitAccession="MS:1002814" unitName="volt-second per square centimeter")")
              : term("1002476", "ion mobility drift time", ms, unit("0000028", "millisecond")))
      << "<scanWindowList count=\"1\"><scanWindow>"
      << term("1000501", "scan window lower limit", frame.axes.mz_at(0), in_mz)
      << term("1000500", "scan window upper limit", frame.axes.mz_at(frame.axes.bins), in_mz)
      << "</scanWindow></scanWindowList></scan></scanList>\n";
  if (fragments) {
    out_ << "<precursorList count=\"1\"><precursor><activation>"
         << term("1000133", "collision-induced dissociation", "");
    if (const auto energy = frame.collision_energy_ev) {
      out_ << term("1000045", "collision energy", *energy, unit("0000266", "electronvolt"));
    }
    out_ << "</activation></precursor></precursorList>\n";
  }
  out_ << "<binaryDataArrayList count=\"2\">\n";
  write_array(mz, term("1000514", "m/z array", "", in_mz));
  write_array(
      intensity,
      term("1000515", "intensity array", "",
           R"( unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts")"));
  out_ << "</binaryDataArrayList></spectrum>\n";
}

void Writer::write_array(const std::vector<double>& values, std::string_view kind) {
  const auto bytes = std::as_bytes(std::span(values));
  std::vector<std::byte> packed(compressBound(bytes.size()));
  uLongf size = packed.size();
  if (compress2(reinterpret_cast<Bytef*>(packed.data()), &size,
                reinterpret_cast<const Bytef*>(bytes.data()), bytes.size(), Z_BEST_SPEED) != Z_OK) {
    fail(Fault::bad_file, output_.path().string(), ": an array cannot be compressed");
  }
  const std::string text = values.empty() ? "" : to_base64({packed.data(), size});
  out_ << "<binaryDataArray encodedLength=\"" << text.size() << "\">"
       << term("1000523", "64-bit float", "") << term("1000574", "zlib compression", "") << kind
       << "<binary>" << text << "</binary></binaryDataArray>\n";
}

void Writer::finish() {
  out_ << "</spectrumList>\n</run>\n</mzML>\n";
  out_.seekp(count_at_) << std::setw(count_digits) << std::setfill('0') << spectra_;
  out_.close();
  if (!out_)
    fail(Fault::bad_file, output_.path().string(), " cannot be written; is the disk full?");
  output_.publish();
}

}  // namespace driftd::mzml
