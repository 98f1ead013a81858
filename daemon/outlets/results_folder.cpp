#include "daemon/outlets/results_folder.hpp"

#include <fcntl.h>

#include <algorithm>
#include <sstream>

#include "daemon/page/document.hpp"
#include "daemon/support/log.hpp"
#include "protocol/codec/campaign.hpp"
#include "storage/formats/screens/campaign_sheets.hpp"
#include "storage/formats/tables/results_sheet.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/file.hpp"
#include "storage/io/output_file.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd::outlets {
namespace {

namespace fs = std::filesystem;
using Files = std::vector<std::pair<std::string, std::string>>;

/// What any file system takes, in any script.
std::string plain_stem(const std::string& text) {
  constexpr std::size_t longest_name = 80;
  std::string name;
  for (std::string_view rest = start_within(text, longest_name); !rest.empty();) {
    const std::string_view one = first_character(rest);
    rest.remove_prefix(one.size());
    // Controls, spaces and the marks that turn text round lie below À, or from U+2000 to U+206F.
    const bool plain = one.size() == 1
                           ? std::isalnum(static_cast<unsigned char>(one[0])) != 0 || one == "-"
                           : one >= "À" && (one < "\u2000" || one > "\u206f");
    name += plain ? one : "_";
  }
  return name;
}

/// 20240131-134500_17_name, which sorts by time.
std::string stem_of(const v1::Run& run, std::uint32_t part, const std::string& sample,
                    double unix_s) {
  std::string date = format_date(unix_s);
  std::erase_if(date, [](char c) { return c == '-' || c == ':'; });
  std::ranges::replace(date, ' ', '-');
  return concat(date, "_", run.id(), part > 0 ? concat("-", part) : "", "_", plain_stem(sample));
}

std::pair<std::string, std::string> amounts_file(const CampaignKey& key, const Campaign& campaign) {
  std::ostringstream out;
  AmountsSheet sheet(out, Format::csv);
  for (const WellSummary& well : campaign.wells) sheet.add(to_wire(well));
  sheet.finish();
  std::string stem = key.name.empty() ? concat("run_", key.run_id) : plain_stem(key.name);
  // Two campaigns must not share a file.
  if (!key.name.empty() && stem != key.name)
    stem += concat("_", std::hex, checksum_of(key.name) % 0x10000);
  return {concat("amounts_", stem, ".csv"), out.str()};
}

/// A calibration may revise only some parts, and reprocessing may change how many there are.
std::vector<v1::Results> parts_as_of(const Store& store, const v1::Run& run,
                                     std::uint32_t revision) {
  std::vector<v1::Results> parts;
  std::size_t valid = 0;
  for (std::uint32_t part = 0; auto found = stored_results(store, run.id(), part, 0); ++part) {
    part = found->part();
    const bool current = found->revision() < revision && part <= run.parts();
    if (found->revision() > revision) {
      found.reset();
      for (std::uint32_t wanted = revision; wanted > 0 && !found; --wanted) {
        found = stored_results(store, run.id(), part, wanted);
        if (found && found->part() != part) found.reset();
      }
    }
    if (!found) continue;
    if (current || found->revision() == revision) valid = parts.size() + 1;
    parts.push_back(std::move(*found));
  }
  parts.resize(valid);
  return parts;
}

/// Whether the event is the last of those that finish or revise a run.
bool completes_run(const Store& store, const v1::Event& event) {
  if (event.has_run()) return has_finished(event.run()) && event.run().parts() > 0;
  if (event.ccs().revision() < 2) return false;
  const v1::Event next = stored_event(store, event.number() + 1);
  return !next.has_ccs() || next.run_id() != event.run_id() ||
         next.ccs().revision() != event.ccs().revision();
}

// A chromatogram's parts are stretches of time, which belong in one file.
Files files_of(const Store& store, Campaigns& campaigns, bool report, const v1::Event& event,
               const std::function<void()>& carry_on) {
  const v1::Run run = run_with_id(store, store.read(), event.run_id());
  const bool eluted = run.inlet() == v1::INLET_CHROMATOGRAPHY;
  const std::uint32_t revision = event.has_ccs() ? event.ccs().revision() : 1;
  Files files;
  if (event.has_ccs() && !eluted) {
    files.emplace_back(concat(stem_of(run, event.ccs().part(), event.ccs().sample().name(),
                                      event.ccs().setting().unix_s()),
                              "_r", revision, ".csv"),
                       csv_of(std::vector{event.ccs()}));
  }
  if (!completes_run(store, event)) return files;
  const std::string stem = stem_of(run, 0, run.sample().name(), run.started_unix_s());
  if (eluted)
    files.emplace_back(concat(stem, "_r", revision, ".csv"),
                       csv_of(parts_as_of(store, run, revision)));
  if (report)
    files.emplace_back(stem + ".html",
                       page::report(store, campaigns, std::to_string(run.id()), carry_on));
  return files;
}

void put_file(const fs::path& folder, const std::string& name, const std::string& bytes) {
  std::error_code error;
  if (!fs::is_directory(folder, error))
    fail(Fault::unreachable, "the folder ", folder.string(), " is not there",
         error ? ": " + error.message() : "");
  OutputFile file(folder / name, true);
  File(file.draft(), O_WRONLY).write_at(0, bytes);
  // The daemon's own mask would hide it from everyone. The folder's mode decides who may look.
  fs::permissions(file.draft(), static_cast<fs::perms>(0644), error);
  file.publish();
  try {
    File(folder, O_RDONLY).sync();
  } catch (const Error&) {
    return;  // Some shares cannot sync a folder.
  }
}

}  // namespace

bool ResultsFolder::write(const OutletSettings& settings, const v1::Event& event,
                          const std::function<void()>& carry_on) {
  if (!event.has_ccs() && !event.has_run()) return false;
  Files files;
  std::shared_ptr<const Campaign> campaign;
  try {
    files = files_of(store_, campaigns_, settings.report, event, carry_on);
    const CampaignKey key = campaign_of(store_, event.run_id(), event.ccs().sample().campaign());
    if (!key.loose && !campaigns_.is_oversize(key)) campaign = campaigns_.summary(key);
    if (campaign && campaign != written_.lock() && !campaign->targets.empty())
      files.push_back(amounts_file(key, *campaign));
  } catch (const Error& error) {
    if (error.fault() != Fault::damaged && error.fault() != Fault::not_found) throw;
    // Trying again would hold up every later run.
    log::warning("outlet ", settings.name, " passes over run ", event.run_id(), ": ", error.what());
  }
  for (const auto& [name, bytes] : files) put_file(settings.folder, name, bytes);
  written_ = campaign;
  return !files.empty();
}

void write_test_file(const OutletSettings& settings) {
  put_file(settings.folder, "driftd-test.txt", "driftd can write here.\n");
}

}  // namespace driftd::outlets
