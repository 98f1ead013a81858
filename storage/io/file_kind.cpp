#include "storage/io/file_kind.hpp"

#include <algorithm>
#include <fstream>

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;
using enum FileKind;

struct Advice {
  FileKind kind;
  const char* what;
  const char* remedy;
};

constexpr const char* as_a_run = "give it as a run to process, or with --calibrant-run";

constexpr auto advice = std::to_array<Advice>({
    {uimf, "a UIMF run", as_a_run},
    {mzml, "an mzML run", as_a_run},
    {agilent_run, "an Agilent run", as_a_run},
    {hdf5, "an HDF5 file", as_a_run},
    {agilent_calibration, "an Agilent CCS calibration",
     "give it with --ccs-calibration, or to 'driftctl calibrations import'"},
    {xlsx, "a workbook", "give it with --targets, --calibrants, --library or --sample-sheet"},
    {msp, "an MSP library", "give it with --library"},
    {bruker_run, "a timsTOF run", as_a_run},
    {bruker_run_without_mobility, "a Bruker run without ion mobility", "acquire it with TIMS on"},
    {waters_run, "a Waters run",
     "convert it to mzML with ProteoWizard's msconvert, keeping the drift scans"},
    {other_vendor_run, "a Thermo or Sciex run",
     "if it has drift times, convert it to mzML with ProteoWizard's msconvert"},
    {mzxml, "mzXML, which has no drift times", "convert the original to mzML instead"},
    {cef, "an Agilent CEF list of features",
     "give the .d run itself, or export the list as CSV for 'driftctl calibrate'"},
    {mgf, "MGF spectra", "give the run that they came from, or a library as a table or MSP"},
    {old_workbook, "a workbook of an old or another format", "save it as .xlsx or CSV"},
    {archive, "an archive", "unpack it first"},
    {folder, "a folder", "name the files in it"},
});

FileKind kind_of_folder(const fs::path& path) {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(path, ignored)) {
    const std::string name = lower_case(entry.path().filename().string());
    if (name == "acqdata") return agilent_run;
    if (name == "analysis.tdf" || name == "analysis.tdf_bin") return bruker_run;
    if (name == "analysis.baf" || name == "analysis.tsf") return bruker_run_without_mobility;
    if (name.starts_with("_func") || name == "_header.txt" || name == "_extern.inf")
      return waters_run;
  }
  return folder;
}

FileKind kind_of_text(const std::string& lower) {
  const auto has = [&](std::string_view part) { return lower.find(part) != std::string::npos; };
  if (lower.find('<') < 4) {
    if (has("<mzml") || has("<indexedmzml")) return mzml;
    if (has("<overrideimscalibration")) return agilent_calibration;
    if (has("<mzxml")) return mzxml;
    if (has("<cef")) return cef;
  }
  if (has("begin ions")) return mgf;
  const bool named = lower.find("name:") <= 3 || has("\nname:");
  return named && (has("\nnum peaks:") || has("\nprecursor") || has("\nccs:")) ? msp : unknown;
}

}  // namespace

FileKind kind_of_file(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return kind_of_folder(path);
  // A pipe can be read only once.
  if (!fs::is_regular_file(path, ignored)) return unknown;
  std::string head(4096, '\0');
  std::ifstream file(path, std::ios::binary);
  head.resize(static_cast<std::size_t>(file.read(head.data(), std::ssize(head)).gcount()));
  const std::string ending = lower_case(path.extension().string());
  if (head.starts_with("SQLite format")) return ending == ".tdf" ? bruker_run : uimf;
  if (head.starts_with("\x89HDF")) return hdf5;
  if (head.starts_with("\x01\xa1")) return other_vendor_run;
  if (head.starts_with("\xd0\xcf\x11\xe0"))
    return ending == ".wiff" ? other_vendor_run : old_workbook;
  if (head.starts_with("PK\3\4")) {
    if (head.find("opendocument") != std::string::npos || ending == ".xlsb") return old_workbook;
    const bool office = head.find("[Content_Types].xml") != std::string::npos ||
                        head.find("xl/") != std::string::npos || ending == ".xlsx";
    return office ? xlsx : archive;
  }
  if (head.starts_with("\x1f\x8b"))
    return lower_case(path.stem().extension().string()) == ".mzml" ? mzml : archive;
  std::ranges::replace(head, '\r', '\n');
  return kind_of_text(lower_case(head));
}

fs::path entry_named(const fs::path& folder, const std::string& name) {
  std::error_code ignored;
  if (fs::exists(folder / name, ignored)) return folder / name;
  for (const auto& entry : fs::directory_iterator(folder, ignored)) {
    if (lower_case(entry.path().filename().string()) == lower_case(name)) return entry.path();
  }
  return folder / name;
}

void refuse_kind(const fs::path& path, FileKind kind, const std::string& wanted) {
  const auto* found = std::ranges::find(advice, kind, &Advice::kind);
  if (found == advice.end()) return;
  fail(Fault::bad_file, path.string(), ": this is ", found->what, ", and not ", wanted, "; ",
       found->remedy);
}

}  // namespace driftd
