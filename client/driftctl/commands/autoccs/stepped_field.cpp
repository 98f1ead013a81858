#include <algorithm>
#include <cmath>
#include <regex>
#include <set>

#include "acquisition/association/associator.hpp"
#include "acquisition/association/listed_peaks.hpp"
#include "acquisition/studies/replicates.hpp"
#include "acquisition/support/statistics.hpp"
#include "client/driftctl/commands/autoccs/job.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::ctl {
namespace {

using autoccs::in_full;

// Lines of different replicates this close in CCS are one conformer.
constexpr double same_conformer = 0.02;

struct FieldFile {
  std::size_t number = 0;
  FieldPoint field;
  std::vector<Ion> ions;
  double mean = 0;
  double sd = 0;
  double largest = 0;
};

struct Replicate {
  std::string name;
  std::vector<FieldFile> fields;
  std::string comments;
};

struct Found {
  std::string key;
  std::string replicate;
  double ccs_a2;
  std::map<std::string, std::string> cells;
};

FieldFile field_file(std::size_t number, const FieldPoint& field, std::vector<Ion> ions) {
  FieldFile file{number, field, std::move(ions)};
  const auto count = static_cast<double>(file.ions.size());
  std::ranges::stable_sort(file.ions, std::greater{}, &Ion::intensity);
  for (const Ion& ion : file.ions) file.mean += ion.intensity / count;
  for (const Ion& ion : file.ions) file.sd += square(ion.intensity - file.mean) / (count - 1);
  file.sd = std::sqrt(file.sd);
  file.largest = file.ions.empty() ? 0 : file.ions.front().intensity;
  return file;
}

class SteppedFieldJob {
 public:
  explicit SteppedFieldJob(const AutoccsJob& job) : job_(job) {
    if (suffix_.find("{0}") == std::string::npos || fields_ < 3 || fields_ > most_fields) {
      fail(Fault::bad_setting, "suffix_raw must hold {0}, and num_fields must be 3 to ",
           most_fields);
    }
  }

  int run() {
    const auto compounds = autoccs::read_compounds(job_.flags.target_list_file, warn);
    Progress progress(job_.flags.target_list_file);
    for (std::size_t i = 0; i < compounds.size(); ++i) {
      const std::size_t before = found_.size();
      const auto names = replicates_of(compounds[i]);
      for (const std::string& name : names) search(compounds[i], i, name);
      if (found_.size() == before)
        warn(compounds[i].id + (names.empty() ? " has no files" : " is not found"));
      progress.show(static_cast<double>(i) / static_cast<double>(compounds.size()));
    }
    write_whole(job_.output(job_.flags.output), job_.flags.force,
                [&](std::ostream& out) { write(out); });
    return sound_ ? 0 : 1;
  }

 private:
  [[nodiscard]] std::set<std::string> replicates_of(const autoccs::Compound& compound) const {
    if (!compound.raw_file.empty() && !compound.metadata_file.empty()) return {compound.raw_file};
    std::set<std::string> names;
    try {
      const std::regex pattern("(" + compound.file_pattern + ")[-_]");
      for (const std::string& path : job_.feature_files) {
        const auto end = path.rfind(suffix_.substr(0, suffix_.find('{')));
        if (end != std::string::npos && std::regex_search(path, pattern))
          names.insert(path.substr(0, end));
      }
    } catch (const std::regex_error&) {
      fail(Fault::bad_file, job_.flags.target_list_file, ": '", compound.file_pattern,
           "' is not a regular expression");
    }
    return names;
  }

  [[nodiscard]] Replicate load(const std::string& name, std::string metadata) const {
    if (metadata.empty()) metadata = job_.metadata_of(std::filesystem::path(name).filename());
    if (metadata.empty())
      fail(Fault::bad_file, name, " has no frame metadata among --framemeta_files");
    const auto frames = autoccs::read_frame_metadata(metadata, warn);
    Replicate replicate{name};
    for (std::size_t number = 1; number <= fields_; ++number) {
      const auto first = std::ranges::find(frames, number, &autoccs::FrameFacts::field_number);
      const auto chosen = std::ranges::find(
          first, frames.end(),
          (first != frames.end() ? first->id : 0) + job_.settings.number("frame_offset") - 1,
          &autoccs::FrameFacts::id);
      const Conditions at = chosen != frames.end() && chosen->field_number == first->field_number
                                ? chosen->conditions
                                : Conditions{};
      const std::string path =
          concat(name, std::string(suffix_).replace(suffix_.find("{0}"), 3, concat(number)),
                 job_.cef ? ".cef" : ".csv");
      const bool known = at.field_v_per_cm > 0 && at.pressure_torr > 0 && at.temperature_c;
      if (!known || !std::filesystem::exists(path)) {
        const std::string why = concat(
            "field ", number,
            known ? " has no file" : " has no field, pressure or temperature at frame_offset");
        warn(concat(name, ": ", why, ", and is left out"));
        replicate.comments += concat(replicate.comments.empty() ? "" : "; ", why);
        continue;
      }
      replicate.fields.push_back(
          field_file(number,
                     {at.field_v_per_cm.value_or(0) * job_.settings.number("old_drift_tube_length"),
                      at.pressure_torr.value_or(0), at.temperature_c.value_or(0) + zero_celsius_k},
                     autoccs::read_features(path, job_.cef, warn).ions));
    }
    return replicate;
  }

  void search(const autoccs::Compound& compound, std::size_t index, const std::string& name) {
    // Targets that share files follow one another, so a few runs are enough to keep.
    if (loaded_.size() > 16 && !loaded_.contains(name)) loaded_.clear();
    const auto [entry, fresh] = loaded_.try_emplace(name);
    try {
      if (fresh) entry->second = {load(name, compound.metadata_file), polarity_of_path(name)};
    } catch (const Error& error) {
      tell("error", error.what());
      sound_ = false;
    }
    const auto& [replicate, polarity] = entry->second;
    if (!compatible(polarity, compound.polarity)) return;
    for (const autoccs::Adduct& adduct : job_.settings.adducts()) {
      if ((adduct.charge > 0) == (polarity == Polarity::positive))
        follow(compound, index, adduct, replicate);
    }
  }

  void follow(const autoccs::Compound& compound, std::size_t index, const autoccs::Adduct& adduct,
              const Replicate& replicate) {
    const AutoccsFlags& flags = job_.flags;
    const int charge = std::abs(adduct.charge);
    const double mz = (compound.mass_da + adduct.charge * adduct.mass_da) / charge;
    const auto ppm_of = [&](const Ion& ion) { return std::abs(ion.mz / mz - 1) * 1e6; };
    std::vector<ListedField> fields;
    for (const FieldFile& file : replicate.fields) {
      auto& peaks = fields.emplace_back(ListedField{file.field}).peaks;
      for (const Ion& ion : file.ions) {
        if (ppm_of(ion) <= job_.ppm && ion.charge == charge &&
            peaks.size() < (flags.maxint ? 1 : flags.intensity_rank_threshold.value_or(3)) &&
            (!job_.cef || ion.isotopes.size() >= flags.num_isotopes_threshold.value_or(1))) {
          peaks.push_back(ion);
        }
      }
    }
    for (const ListedLine& one :
         link_listed_peaks(fields, mz, charge, job_.settings.number("drift_tube_length"),
                           job_.settings.number("neutral_mass"))) {
      const std::size_t used = one.line.residuals.size();
      if (used < flags.threshold_n_fields.value_or(3) ||
          one.line.r_squared < flags.r2_threshold.value_or(0.99))
        continue;
      Found found{concat(index, adduct.label),
                  replicate.name,
                  one.ccs_a2,
                  {{"Compound_id", compound.id},
                   {"name", compound.name},
                   {"Ionization", adduct.charge > 0 ? "pos" : "neg"},
                   {"adduct", adduct.label},
                   {"adduct_mz", in_full(mz)},
                   {"ccs", in_full(one.ccs_a2)},
                   {"num_features", concat(used)},
                   {"slope", in_full(one.line.slope)},
                   {"intercept", in_full(one.line.intercept)},
                   {"r2", in_full(one.line.r_squared)},
                   {"p_value", in_full(one.p_value)},
                   {"k0", in_full(one.k0_cm2_per_vs)},
                   {"replicate", replicate.name},
                   {"comments", replicate.comments}}};
      for (std::size_t i = 0; i < fields.size(); ++i) {
        if (one.peaks[i] < 0) continue;
        const Ion& ion = fields[i].peaks[static_cast<std::size_t>(one.peaks[i])];
        const FieldFile& file = replicate.fields[i];
        const std::array values{ion.arrival_ms,
                                ion.intensity,
                                (ion.intensity - file.mean) / file.sd,
                                ion.intensity / file.largest,
                                ppm_of(ion),
                                static_cast<double>(ion.isotopes.size())};
        for (std::size_t k = 0; k < values.size(); ++k)
          found.cells[concat(field_columns[k], file.number)] = in_full(values[k]);
      }
      found_.push_back(std::move(found));
    }
  }

  void write(std::ostream& out) {
    std::vector<std::string> headings{"",       "Compound_id", "name",           "Ionization",
                                      "adduct", "adduct_mz",   "ccs_avg_adduct", "ccs_rsd_adduct",
                                      "ccs",    "num_features"};
    for (std::size_t number = 1; number <= fields_; ++number) {
      for (std::size_t k = 0; k < field_columns.size() - (job_.cef ? 0 : 1); ++k)
        headings.push_back(concat(field_columns[k], number));
    }
    headings.insert(headings.end(), {"slope", "intercept", "r2", "p_value", "k0", "replicate",
                                     "ccs_count_adduct", "ccs_count_file"});
    if (std::ranges::any_of(found_, [](Found& one) { return !one.cells["comments"].empty(); }))
      headings.emplace_back("comments");
    autoccs::write_cells(out, headings, '\t');
    for (std::size_t i = 0; i < found_.size(); ++i) {
      Found& one = found_[i];
      summarise(one);
      one.cells[""] = concat(i);
      std::vector<std::string> cells;
      cells.reserve(headings.size());
      for (const std::string& heading : headings) cells.push_back(one.cells[heading]);
      autoccs::write_cells(out, cells, '\t');
    }
  }

  void summarise(Found& one) {
    IonGroup same;
    std::size_t of_adduct = 0;
    std::size_t in_file = 0;
    for (const Found& other : found_) {
      if (other.key != one.key) continue;
      ++of_adduct;
      if (other.replicate == one.replicate) ++in_file;
      if (&other == &one || (other.replicate != one.replicate &&
                             std::abs(other.ccs_a2 / one.ccs_a2 - 1) < same_conformer)) {
        same.ccs_a2.push_back(other.ccs_a2);
      }
    }
    if (same.ccs_a2.size() < of_adduct && warned_.insert(one.key).second) {
      warn(concat(one.cells["Compound_id"], " ", one.cells["adduct"],
                  " has several conformers; each keeps its own average, where AutoCCS pools them"));
    }
    one.cells.insert({{"ccs_avg_adduct", in_full(same.mean_a2())},
                      {"ccs_rsd_adduct", in_full(same.rsd_percent().value_or(NAN))},
                      {"ccs_count_adduct", concat(of_adduct)},
                      {"ccs_count_file", concat(in_file)}});
  }

  static constexpr std::array field_columns{"dt_",        "intensity_org_", "intensity_z_",
                                            "intensity_", "mass_error_",    "num_isotopes_"};

  const AutoccsJob& job_;
  std::string suffix_ = job_.settings.text("suffix_raw");
  std::size_t fields_ = rounded_count(job_.settings.number("num_fields"));
  std::map<std::string, std::pair<Replicate, Polarity>> loaded_;
  std::vector<Found> found_;
  std::set<std::string> warned_;
  bool sound_ = true;
};

}  // namespace

int run_stepped_field(const AutoccsJob& job) {
  return SteppedFieldJob(job).run();
}

}  // namespace driftd::ctl
