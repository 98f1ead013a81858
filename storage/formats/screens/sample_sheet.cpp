#include "storage/formats/screens/sample_sheet.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "storage/formats/tables/columns.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/raw_file.hpp"

namespace driftd {
namespace {

namespace sheet_columns {
// NOLINTBEGIN(cert-err58-cpp)
const ColumnNames file{"file",      "file name", "raw file name",    "raw file",
                       "data file", "dataset",   "raw file name new"};
const ColumnNames name{"name", "sample name", "sample", "sample id"};
const ColumnNames role{"role", "sample type", "type"};
const ColumnNames well{"well", "position", "well position"};
const ColumnNames plate{"plate", "plate id", "barcode"};
const ColumnNames cartridge{"cartridge", "cartridge type"};
const ColumnNames campaign{"campaign", "batch"};
const ColumnNames acquired{"acquired", "acquired time", "acquisition time"};
const ColumnNames concentration{"concentration", "conc", "nominal concentration",
                                "analyte concentration", "expected concentration"};
const ColumnNames unit{"unit", "units", "concentration unit", "concentration units", "conc unit"};
const ColumnNames group{"group", "sample group", "condition", "treatment", "class"};
const ColumnNames targets{"targets", "target"};
// NOLINTEND(cert-err58-cpp)
}  // namespace sheet_columns

/// A spreadsheet keeps a date as the days since the end of 1899.
double time_in(const std::string& text) {
  constexpr double days_to_1970 = 25569;
  std::string number = text;
  std::ranges::replace(number, ',', '.');
  const double days = parse_number(number).value_or(0);
  return days > days_to_1970 && days < 1e5 ? std::round((days - days_to_1970) * 86400)
                                           : parse_typed_date(text);
}

/// Quantitation software calls its standards "Calibration" or "Cal".
std::optional<Role> role_in(const std::string& text, bool has_concentration) {
  const std::string key = column_key(text);
  const auto holds = [&](std::string_view word) { return key.find(word) != std::string::npos; };
  if (holds("tune") || holds("calibrant")) return Role::calibrant;
  if (holds("calibra") || key == "cal") return has_concentration ? Role::standard : Role::calibrant;
  const std::string word = key.substr(0, key.find_first_of("0123456789"));
  if (word == "cal" && has_concentration) return Role::standard;
  if (holds("blank")) return Role::blank;
  if (key.starts_with("qc") || key.ends_with("qc") || key == "qualitycontrol") return Role::qc;
  if (key.starts_with("standard") || key.starts_with("std")) return Role::standard;
  const bool control = holds("control") || holds("ctrl");
  if (control && holds("pos")) return Role::positive_control;
  if (control && holds("neg")) return Role::negative_control;
  const bool plain = word.empty() || word == "unknown" || word == "unk" || holds("sample");
  return plain ? std::optional(Role::sample) : std::nullopt;
}

/// Its unit is the one in the cell, in a column of its own, or in the heading.
void read_concentration(const Table& table, TextRow row, Sample& sample) {
  const Table::Column column = table.find(sheet_columns::concentration);
  const std::string text = Table::text(row, column);
  if (!column || text.empty()) return;
  const std::size_t digits = text.find_last_of("0123456789") + 1;
  if (digits > 0) row.cells[*column].resize(digits);
  sample.concentration = table.number(row, column);
  if (!sample.concentration) return;
  sample.unit = trimmed(text.substr(digits));
  if (sample.unit.empty()) sample.unit = Table::text(row, table.find(sheet_columns::unit));
  const std::vector<std::string> heading = split_at(table.headings()[*column], "([])");
  if (sample.unit.empty()) sample.unit = heading.size() > 1 ? heading[1] : table.unit(column);
}

/// Names may hold commas, so those part them only where that gives targets.
std::vector<std::string> targets_in(const std::string& text, const std::set<std::string>& known) {
  const auto is_target = [&](const std::string& name) {
    return known.contains(name) || target_spelt(name);
  };
  if (known.contains(text)) return {text};
  std::vector<std::string> names = split_at(text, ";|\n");
  if (const auto by_commas = split_at(text, ",");
      names.size() == 1 && std::ranges::all_of(by_commas, is_target))
    names = by_commas;
  std::erase(names, "");
  for (std::string& name : names) {
    if (known.empty() || known.contains(name)) continue;
    const auto alike = std::ranges::find(known, lower_case(name),
                                         [](const std::string& one) { return lower_case(one); });
    if (alike != known.end()) name = *alike;
    if (!is_target(name))
      fail(Fault::bad_setting, "'", name, "' is not among the targets, and is no formula or m/z");
  }
  return names;
}

void tell_of_unused(const Table& table, const TableLayout& layout, const Warn& warn) {
  std::string unused;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string& heading = table.headings()[column];
    if (heading.empty() || std::ranges::any_of(layout.columns, [&](const ColumnNames& names) {
          return table.find(names) == column;
        }))
      continue;
    unused += concat(unused.empty() ? "'" : ", '", heading, "'");
    const auto meant = std::ranges::find_if(layout.columns, [&](const ColumnNames& names) {
      return !table.find(names) && heading_resembles(heading, names);
    });
    if (meant != layout.columns.end())
      unused += concat(" (name it '", meant->front(), "' if it holds that)");
  }
  if (!unused.empty()) warn(concat(table.name(), ": these columns are not used: ", unused));
}

/// How many of their innermost folders two paths share, however Windows spelt them.
std::ptrdiff_t shared_folders(const std::string& one, const std::string& other) {
  const auto folders_of = [](const std::string& path) {
    std::vector<std::string> folders = split_at(lower_case(path), "/\\");
    std::erase_if(folders, [](const std::string& name) { return name.empty() || name == "."; });
    if (!folders.empty()) folders.pop_back();
    std::ranges::reverse(folders);
    return folders;
  };
  const std::vector<std::string> own = folders_of(one);
  const std::vector<std::string> theirs = folders_of(other);
  const auto end = std::ranges::mismatch(own, theirs).in1;
  // A path that agrees as far as it goes comes before one that then differs.
  return 2 * (end - own.begin()) + (end == own.end() ? 1 : 0);
}

}  // namespace

std::vector<SheetEntry> read_sample_sheet(const std::filesystem::path& path, const Warn& warn,
                                          std::span<const Target> targets) {
  namespace own = sheet_columns;
  const TableLayout layout{{own::file, own::name, own::role, own::well, own::plate, own::cartridge,
                            own::campaign, own::acquired, columns::polarity, own::concentration,
                            own::unit, own::targets, own::group}};
  const Table table(path, layout, warn);
  if (table.rows().empty()) fail(Fault::bad_file, table.name(), ": it has a header and no rows");
  tell_of_unused(table, layout, warn);
  std::set<std::string> known;
  for (const Target& target : targets) known.insert(target.name);
  std::set<std::string> unknown_roles;
  std::vector<SheetEntry> entries;
  for (const TextRow& row : table.rows()) {
    const auto text = [&](const ColumnNames& names) { return Table::text(row, table.find(names)); };
    SheetEntry entry{text(own::file),
                     {text(own::name), Role::sample, text(own::campaign), text(own::plate),
                      text(own::well), text(own::cartridge)},
                     columns::polarity_in(table, row, table.find(columns::polarity), 0)};
    Sample& sample = entry.sample;
    sample.group = text(own::group);
    // What the sheet says of another well's concentration is a remark.
    if (const auto with = role_in(text(own::role), true);
        with == Role::standard || with == Role::qc)
      read_concentration(table, row, sample);
    const auto role = role_in(text(own::role), sample.concentration.has_value());
    sample.role = role.value_or(Role::sample);
    if (!role) unknown_roles.insert(text(own::role));
    if (sample.role == Role::standard && !sample.concentration)
      warn(table.place(row) + ": the standard has no concentration, and is in no curve");
    sample.targets = table.at(row, table.find(own::targets),
                              [&] { return targets_in(text(own::targets), known); });
    if (const std::string when = text(own::acquired); !when.empty()) {
      entry.acquired_unix_s =
          table.at(row, table.find(own::acquired), [&] { return time_in(when); });
      entry.zone_unknown = !names_zone(when);
    }
    table.at(row, {}, [&] { check_sample(sample); });
    entries.push_back(std::move(entry));
  }
  std::string unknown;
  for (const std::string& role : unknown_roles)
    unknown += concat(unknown.empty() ? "'" : ", '", role, "'");
  if (!unknown.empty())
    warn(concat(
        table.name(), ": these roles are taken for samples: ", unknown,
        ". The others are blank, qc, standard, positive control, negative control and calibrant"));
  return entries;
}

std::vector<SheetEntry> entries_for(std::span<const SheetEntry> sheet, const RunInfo& run,
                                    const std::filesystem::path& file, const Warn& warn) {
  const bool injections = run.inlet == Inlet::injections;
  const std::string place =
      file.empty() ? "" : std::filesystem::absolute(file).lexically_normal().string();
  std::vector<SheetEntry> own;
  std::ptrdiff_t best = 0;
  for (const SheetEntry& entry : sheet) {
    // A sheet from Windows may give whole paths.
    const std::string name = run_name_of(entry.file.substr(entry.file.find_last_of('\\') + 1));
    // A stored run has no file, and may bear the name that the sheet gave it.
    const bool by_name = entry.sample.name == run.sample.name && (name.empty() || file.empty());
    if (!by_name && (name.empty() ? !injections : name != run.sample.name)) continue;
    if (!name.empty()) best = std::max(best, shared_folders(entry.file, place));
    own.push_back(entry);
  }
  std::erase_if(own, [&](const SheetEntry& entry) {
    return !entry.file.empty() && shared_folders(entry.file, place) < best;
  });
  std::set<std::string> files;
  for (const SheetEntry& entry : own) files.insert(entry.file);
  files.erase("");
  const std::string shown = file.empty() ? run.sample.name : file.string();
  if (files.size() > 1) {
    warn(concat(shown, " may be ", *files.begin(), " or ", *files.rbegin(),
                ", and gets neither's row"));
    return {};
  }
  if (own.empty()) warn("it has no row for " + run.sample.name);
  if (own.size() > 1 && !injections)
    warn(concat("it has ", own.size(), " rows for ", shown, ", which gets the first"));
  return own;
}

}  // namespace driftd
