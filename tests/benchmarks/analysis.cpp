// The benchmarks that need no daemon.

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "acquisition/identification/library_matching.hpp"
#include "protocol/codec/parsing.hpp"
#include "protocol/codec/records.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/formats/uimf/reader.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/chromatograms.hpp"
#include "tests/support/simulated/windows.hpp"

namespace driftd::test {
namespace {

double decoding_s(const Frame& frame, DemuxMethod method, std::size_t threads = 1) {
  Workers workers(threads);
  Demultiplexer demultiplexer(Sequence(four_bits), {method}, workers);
  const Detector detector{frame.axes.bin_width_ns, counts_per_ion(frame),
                          clipping_ceiling(frame, 0)};
  return seconds_for(
      [&] { benchmark::DoNotOptimize(demultiplexer.decode(frame.counts, detector)); });
}

double to_ions_s(const RunInfo& info, const std::function<Record()>& frame, std::size_t threads) {
  Pipeline pipeline({}, threads);
  return seconds_for([&] {
    pipeline.add(1, info);
    pipeline.add(1, frame());
    benchmark::DoNotOptimize(pipeline.add(1, RunEnd{}));
  });
}

/// The same points ten times, side by side.
Frame tenfold(Frame frame) {
  Counts wide;
  for (std::uint32_t scan = 0; scan < frame.counts.scans(); ++scan) {
    for (std::uint32_t copy = 0; copy < 10; ++copy) {
      for (auto i = frame.counts.starts[scan]; i < frame.counts.starts[scan + 1]; ++i) {
        wide.push(copy * frame.axes.bins + frame.counts.bins[i], frame.counts.values[i]);
      }
    }
    wide.end_scan();
  }
  frame.axes.bins *= 10;
  frame.counts = std::move(wide);
  return frame;
}

}  // namespace

void bench_demux() {
  const auto run = real_run("peptides_4bit_encoded");
  const RunInfo& info = run.first;
  const Frame& frame = run.second[0];
  const double dense_s = seconds_for(dense_inverse(frame, four_bits));
  Counts copy;
  const double copy_s = seconds_for([&] { benchmark::DoNotOptimize(copy = frame.counts); });
  figure("Eigen's dense inverse of the real frame", 1000 * dense_s, "ms");
  figure("a plain copy of its points", 1000 * copy_s, "ms");
  for (const auto& [method, target] :
       {std::pair{DemuxMethod::pooled, 20}, {DemuxMethod::prost, 50}}) {
    const std::string name = name_of(demux_method_names, method);
    const double own_s = decoding_s(frame, method);
    figure(name, 1000 * own_s, "ms");
    at_least("  faster than the dense inverse", dense_s / own_s, "times", target);
    figure("  slower than the copy", own_s / copy_s, "times");
  }
  const double one_s = decoding_s(frame, DemuxMethod::pooled);
  at_least("pooled on two cores, against one", one_s / decoding_s(frame, DemuxMethod::pooled, 2),
           "times", 1.7);
  at_most("pooled on ten times the points", decoding_s(tenfold(frame), DemuxMethod::pooled) / one_s,
          "times", 12);

  const std::string message = to_wire(frame).SerializeAsString();
  const auto from_message = [&] {
    Record record = from_wire(parse_ingest(message));
    check_record(record, info);
    return record;
  };
  const uimf::Reader reader(data("raw/peptides_4bit_encoded.uimf"));
  const double message_s = to_ions_s(info, from_message, 1);
  at_least("message to ion table, against real time", frame.duration_s / message_s, "times", 200);
  figure("  on two cores, against one", message_s / to_ions_s(info, from_message, 2), "times");
  figure("reading the frame from UIMF",
         1000 * seconds_for([&] { benchmark::DoNotOptimize(reader.read(1)); }), "ms");
  at_least("UIMF to ion table, against real time",
           frame.duration_s / to_ions_s(
                                  info, [&] { return reader.read(1); }, 1),
           "times", 300);
}

void bench_association() {
  std::vector<SimulatedWindow> windows;
  windows.reserve(100);
  for (int i = 0; i < 100; ++i) windows.push_back(simulate_window(i, 7, 1 + i % 4, 2));
  const double all_s = seconds_for([&] {
    for (const SimulatedWindow& window : windows) benchmark::DoNotOptimize(cross_sections(window));
  });
  at_most("association and fit of a target, K = 3000", 1000 * all_s / 100, "ms", 1);

  auto [info, frames] = real_run("tunemix_pos_stepped");
  for (int i = 0; i < 1000; ++i) {
    info.targets.push_back(
        {.name = concat(i), .formula = concat("C", 6 + i / 20, "H", 12 + i / 20 + i % 20, "N2O4")});
  }
  Pipeline pipeline({}, 0);
  pipeline.add(1, info);
  for (const Frame& frame : frames) pipeline.add(1, frame);
  at_most("end of the real stepped run to 1,000 final targets",
          seconds_once([&] { pipeline.add(1, RunEnd{}); }), "s", 1);
}

void bench_libraries() {
  at_most("loading the Compendium and fitting every class", seconds_for([] {
            load_libraries({data("libraries/compendium.csv")}, [](const std::string&) {});
          }),
          "s", 1);

  Results blank{.setting = {"", gas_named("N2"), Polarity::positive}};
  const auto row_of = [](const LibraryEntry& entry) {
    return Row{.ion = {.mz = entry.mz, .charge = entry.charge, .isotopes = {80, 20}},
               .ccs = {entry.ccs_a2, 0.003 * entry.ccs_a2}};
  };
  Library large{"large", {}};
  for (int i = 0; i < 100'000; ++i) {
    const double mz = 100 + 0.014 * i;
    large.entries.push_back({concat("compound ", i),
                             "[M+H]+",
                             mz,
                             1,
                             Polarity::positive,
                             10 * std::sqrt(mz) * (1 + 0.1 * std::sin(i)),
                             0.3,
                             28.0134,
                             {0.8F, 0.2F}});
    if (i % 10 == 0) blank.rows.push_back(row_of(large.entries.back()));
  }
  const Libraries index{std::make_shared<LibraryIndex>(large)};
  at_most("matching 10,000 ions against 100,000 entries", 1000 * seconds_for([&] {
                                                            Results results = blank;
                                                            identify(results, index, 30, 0.4);
                                                          }),
          "ms", 50);
}

void bench_chromatography() {
  auto [info, frames] = real_run("serum_lc_decoded");
  info.inlet = Inlet::chromatography;
  std::vector<Record> serum{info};
  serum.insert(serum.end(), frames.begin(), frames.end());
  serum.emplace_back(RunEnd{});
  const double dense_s =
      seconds_once([&, &all = frames] { benchmark::DoNotOptimize(dense_maxima(all)); });
  const double own_s = seconds_for([&] { analyse_records(serum); });
  figure("the dense 3-D maximum filter on the real serum frames", dense_s, "s");
  at_least("  ours is faster", dense_s / own_s, "times", 200);

  const auto truth = simulation::random_chromatogram(5000, 1200, 1);
  const auto records = records_of(truth, 1);
  at_least("a simulated 20 minutes of 5,000 compounds, against real time",
           truth.duration_s / seconds_once([&] { analyse_records(records); }), "times", 200);
  // The heap in use, beyond the records, while a run of steady density goes on.
  const auto heap_mb = [] {
    return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd) / 1e6;
  };
  const double before_mb = heap_mb();
  Pipeline pipeline;
  std::array<double, 4> quarters_mb{};
  for (std::size_t i = 0; i < records.size(); ++i) {
    pipeline.add(1, records[i]);
    double& most_mb = quarters_mb.at(4 * i / records.size());
    most_mb = std::max(most_mb, heap_mb() - before_mb);
  }
  figure("  its heap in the first quarter", quarters_mb[0], "MB");
  at_most("  in the last quarter, against that", quarters_mb[3] / quarters_mb[0], "times", 1.2);
}

}  // namespace driftd::test
