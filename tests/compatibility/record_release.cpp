// Usage: record_release FOLDER. Run it once for each release; see release.hpp.

#include <csignal>
#include <fstream>
#include <iostream>

#include "protocol/codec/records.hpp"
#include "tests/compatibility/release.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/raw_peer.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

using google::protobuf::util::SerializeDelimitedToOstream;

/// Runs of every kind, with an alert among them. The last stays open.
std::vector<Record> runs_to_record() {
  simulation::Scenario scenario = light_campaign(1);
  scenario.design = {.background_ions = 20, .stray_pulses = 10};
  scenario.frames = 1;
  scenario.compounds = 1;
  std::vector<Record> records = records_of(scenario);
  const auto append = [&](const std::vector<Record>& more) {
    records.insert(records.end(), more.begin(), more.end());
  };
  std::get<RunInfo>(records[3]).libraries = {
      {"library", {{"known", "[M+H]+", 556.2766, 1, Polarity::positive, 229.8, 0.2, 28.0134}}}};
  simulation::Scenario injections = scenario;
  injections.samples = 2;
  injections.marked = true;
  append(records_of(injections));
  scenario.calibrant_every = 0;
  scenario.compounds = 0;
  scenario.fields = {14, 16, 18};
  append(records_of(scenario));
  append(records_of(
      simulation::Chromatogram{scenario.design, {{{"it", 500.3, 1, 220, 300}, 15, 6}}, 36, false},
      1));
  scenario.fields = {12};
  scenario.design.sequence = four_bits;
  append(records_of(scenario));
  append({RunInfo{{"open"}, "simulator"}, records[1]});
  return records;
}

void record(const fs::path& folder) {
  if (!fs::create_directory(folder)) fail(Fault::bad_file, "a release is recorded only once");
  std::ofstream fields(folder / "fields.txt");
  for (const std::string& line : wire_fields()) fields << line << '\n';

  Daemon daemon("[store]\nwarn_free_mb = 0\n");
  std::ofstream ingest(folder / "ingest.bin");
  RawPeer sender(daemon, Channel::ingest, zmq::socket_type::dealer);
  std::uint64_t runs = 0;
  std::uint64_t sequence = 0;
  for (const Record& one : runs_to_record()) {
    v1::IngestMessage message = to_wire(one);
    if (message.has_begin()) std::tie(runs, sequence) = std::pair(runs + 1, 0);
    message.set_run_key(concat("run ", runs));
    message.set_sequence(sequence++);
    sender.send(message.SerializeAsString());
    SerializeDelimitedToOstream(message, &ingest);
    SerializeDelimitedToOstream(sender.receive(), &ingest);
  }
  daemon.control().wait_until_final(runs - 1);

  std::vector<v1::Request> requests(3);
  requests[0].mutable_calibrations();
  requests[1].mutable_alerts();
  requests[2].mutable_events()->set_limit(18);
  for (std::uint64_t run = 1; run < runs; ++run) {
    requests.emplace_back().mutable_results()->set_run(concat(run));
    requests.emplace_back().mutable_records()->set_run(concat(run));
    requests.emplace_back().mutable_runs()->set_run(concat(run));
    requests.back().mutable_runs()->set_with_part_names(true);
  }
  std::ofstream control(folder / "control.bin");
  for (const v1::Request& request : requests) {
    SerializeDelimitedToOstream(request, &control);
    SerializeDelimitedToOstream(daemon.control().ask(request), &control);
  }
  daemon.stop(SIGTERM);
  fs::copy(daemon.state(), folder / "state", fs::copy_options::recursive);
  for (const char* lock : {"lock.mdb", "writer.lock"}) fs::remove(folder / "state/store" / lock);
}

}  // namespace
}  // namespace driftd::test

int main(int argc, char** argv) try {
  driftd::test::record(argc == 2 ? argv[1] : "");
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
