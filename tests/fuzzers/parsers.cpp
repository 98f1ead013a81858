// libFuzzer targets for the parsers that are our own. DRIFTD_PARSER picks one. Each may throw an
// Error, and must do nothing worse.

#include <sys/mman.h>
#include <unistd.h>

#include <fstream>
#include <map>

#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/pipeline/pipeline.hpp"
#include "protocol/codec/parsing.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "storage/formats/agilent/profile.hpp"
#include "storage/formats/agilent/reader.hpp"
#include "storage/formats/bruker/reader.hpp"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/formats/mzml/reader.hpp"
#include "storage/formats/screens/injection_times.hpp"
#include "storage/formats/screens/sample_sheet.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/formats/tables/lists.hpp"
#include "storage/formats/uimf/intensities.hpp"
#include "storage/io/dates.hpp"
#include "storage/store/packing.hpp"
#include "tests/support/harness/agilent_folder.hpp"
#include "tests/support/harness/bruker_folder.hpp"

namespace driftd {
namespace {

/// The path of a file in memory that holds the bytes.
std::string file_of(std::string_view bytes) {
  static const int descriptor = memfd_create("input", 0);
  if (ftruncate(descriptor, 0) != 0 || pwrite(descriptor, bytes.data(), bytes.size(), 0) < 0)
    std::abort();
  return concat("/proc/self/fd/", descriptor);
}

void tolerate(const std::function<void()>& parse) {
  try {
    parse();
  } catch (const Error&) {
    return;
  }
}

// Whatever passes the checks goes on through the analysis, which relies on them.
void fuzz_ingest(std::string_view bytes) {
  const Record record = from_wire(parse_ingest(bytes));
  check_record(record, {});
  if (from_wire(unpack_record(pack_record(to_wire(record)))).index() != record.index())
    std::abort();
  for (const Inlet inlet : {Inlet::single, Inlet::injections, Inlet::chromatography}) {
    Pipeline pipeline;
    pipeline.add(1, RunInfo{.inlet = inlet});
    pipeline.add(1, record);
    for (const Results& results : pipeline.add(1, RunEnd{}).results) to_wire(results);
  }
}

// Random bytes never get past the decompression, so they are also laid over a sound record.
void fuzz_record(std::string_view bytes) {
  tolerate([&] { unpack_record(bytes); });
  Frame frame;
  frame.counts = counts_from_cells(3, {{0, 5, 1}, {0, 300, 70000}, {2, 9, 4}});
  std::string packed = pack_record(to_wire(frame));
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    packed[static_cast<unsigned char>(bytes[i]) % packed.size()] = bytes[i + 1];
  }
  from_wire(unpack_record(packed));
}

void fuzz_scan(std::string_view bytes) {
  for (const auto type :
       {uimf::IntensityType::adc, uimf::IntensityType::tdc, uimf::IntensityType::folded}) {
    Counts counts;
    tolerate(
        [&] { uimf::ScanDecoder(type, 5000).append(std::as_bytes(std::span(bytes)), counts); });
  }
}

void fuzz_table(std::string_view bytes) {
  const std::string path = file_of(bytes);
  const Warn quiet = [](const std::string&) {};
  tolerate([&] { read_calibrants(path, quiet); });
  tolerate([&] { read_targets(path, quiet); });
  tolerate([&] { read_sample_sheet(path, quiet); });
  tolerate([&] { InjectionTimes(path, quiet); });
  tolerate([&] { read_peak_list(path, quiet); });
  read_library(path, quiet);
}

void fuzz_formula(std::string_view bytes) {
  tolerate([&] { parse_adduct(bytes); });
  tolerate([&] { split_charge(bytes); });
  tolerate([&] { parse_typed_date(bytes); });
  check_targets({{.name = "name", .formula = std::string(bytes)}});
}

// The first byte picks one file of a sound run. The rest replaces it, or is laid over it.
void fuzz_agilent(std::string_view bytes) {
  static const test::AgilentFiles sound = [] {
    Frame frame{.axes = {5000, 1, 0.1, 0.35}};
    frame.counts = counts_from_cells(4, {{0, 5, 1}, {0, 6, 300}, {0, 900, 70000}, {2, 9, 4}});
    frame.conditions.field_v_per_cm = 18;
    Frame later = frame;
    later.axes.mz_slope *= 1.00001;
    auto files = test::agilent_files({frame, later}, "<ImsMuxSequence>1</ImsMuxSequence>");
    files["MSPeriodicActuals.bin"] = test::agilent_readbacks({{1, 1630, 224}, {7, 1628, 224}});
    return files;
  }();
  static const std::string folder = concat("/dev/shm/driftd-fuzz-", getpid(), ".d");
  if (bytes.empty()) return;
  const auto choice = static_cast<unsigned char>(bytes[0]);
  test::AgilentFiles files = sound;
  std::string& file = std::next(files.begin(), choice % std::ssize(files))->second;
  const auto byte = [&](std::size_t at) {
    return std::size_t{static_cast<unsigned char>(bytes[at])};
  };
  for (std::size_t i = 1; i + 2 < bytes.size(); i += 3)
    file[(byte(i) << 8U | byte(i + 1)) % file.size()] = bytes[i + 2];
  if (choice >= 224) file = bytes.substr(1);
  tolerate([&] {
    for (const auto run = agilent::open_run(test::write_agilent(folder, files)); run->next();) {
    }
  });
  std::filesystem::remove_all(folder);
  Counts counts;
  agilent::append_profile(sound.at("MSProfile.bin").substr(68, 24) + std::string(bytes), 1, counts);
}

// The first byte picks the codec, and which file of a sound run the rest is laid over. Its frames
// go on through the analysis, whose axes come from it.
void fuzz_bruker(std::string_view bytes) {
  static const std::string folder = concat("/dev/shm/driftd-fuzz-", getpid(), ".d");
  if (bytes.empty()) return;
  const auto byte = [&](std::size_t at) {
    return std::size_t{static_cast<unsigned char>(bytes[at])};
  };
  const Counts counts = counts_from_cells(4, {{0, 5, 1}, {0, 6, 300}, {1, 900, 70000}, {3, 9, 4}});
  const auto path = test::write_bruker(folder, {counts, counts}, byte(0) % 2 == 0 ? 1 : 2) /
                    (byte(0) / 2 % 2 == 0 ? "analysis.tdf" : "analysis.tdf_bin");
  const std::size_t size = std::filesystem::file_size(path);
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  for (std::size_t i = 1; i + 2 < bytes.size(); i += 3)
    file.seekp(static_cast<std::streamoff>((byte(i) << 8U | byte(i + 1)) % size)).put(bytes[i + 2]);
  file.close();
  tolerate([&] {
    const auto run = bruker::open_run(folder);
    check_run(run->info());
    Pipeline pipeline;
    pipeline.add(1, run->info());
    while (auto frame = run->next()) pipeline.add(1, std::move(*frame));
    pipeline.add(1, RunEnd{});
  });
  std::filesystem::remove_all(folder);
}

void fuzz_mzml(std::string_view bytes) {
  for (const auto file = mzml::open_run(file_of(bytes)); file->next();) {
  }
}

}  // namespace
}  // namespace driftd

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace driftd;
  static const auto parser = std::map<std::string, void (*)(std::string_view)>{
      {"ingest", fuzz_ingest},
      {"record", fuzz_record},
      {"scan", fuzz_scan},
      {"table", fuzz_table},
      {"formula", fuzz_formula},
      {"configuration", [](std::string_view bytes) { read_configuration(file_of(bytes)); }},
      {"agilent", fuzz_agilent},
      {"bruker", fuzz_bruker},
      {"mzml", fuzz_mzml}}.at(DRIFTD_PARSER);
  tolerate([&] { parser({reinterpret_cast<const char*>(data), size}); });
  return 0;
}
