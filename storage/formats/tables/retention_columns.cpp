#include "storage/formats/tables/retention_columns.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace driftd {
namespace {

constexpr auto time_units = std::to_array<std::pair<std::string_view, double>>({{"minutes", 60},
                                                                                {"minute", 60},
                                                                                {"mins", 60},
                                                                                {"min", 60},
                                                                                {"seconds", 1},
                                                                                {"second", 1},
                                                                                {"secs", 1},
                                                                                {"sec", 1},
                                                                                {"s", 1}});

std::optional<double> seconds_of_unit(std::string_view unit) {
  take_front(unit, {"in"});
  const auto* found =
      std::ranges::find(time_units, unit, &std::pair<std::string_view, double>::first);
  return found == time_units.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

RetentionColumns::RetentionColumns(const Table& table, const Warn& warn)
    : table_(table), warn_(warn) {
  std::string unclear;
  bool ranged = false;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string& heading = table.headings()[column];
    const std::string whole = column_key(heading);
    std::string_view key = whole;
    // As Skyline, MZmine, MS-DIAL and people spell them.
    take_front(key,
               {"precursor", "explicit", "expected", "average", "reference", "library", "row"});
    const bool plain =
        take_front(key, {"retentiontime", "retention", "elutiontime", "rettime", "rtime", "rt"});
    // Chromatographers write tR, which also begins many other words.
    if (!plain && !(take_front(key, {"tr"}) &&
                    (key.empty() || seconds_of_unit(key) || key.starts_with("tol"))))
      continue;
    // Skyline's window is the whole width.
    const bool window = take_front(key, {"window"});
    Timed& timed = window || take_front(key, {"tolerance", "tol"}) ? tolerance_ : time_;
    // Beside "rt max", "rt min" means no minutes.
    ranged = ranged || key == "max";
    const std::string unit = key.empty() ? table.unit(column) : std::string(key);
    const std::optional<double> unit_s = seconds_of_unit(unit);
    if (timed.column || (!unit.empty() && !unit_s)) {
      if (key.empty() || unit_s || ranged || !time_.column)
        unclear += concat(unclear.empty() ? "'" : ", '", heading, "'");
      continue;
    }
    timed = {column, unit_s, window ? 0.5 : 1};
  }
  if (ranged && time_.column && column_key(table.headings()[*time_.column]).ends_with("min"))
    unclear += concat(", '", table.headings()[*std::exchange(time_, {}).column], "'");
  if (!unclear.empty()) {
    warn(concat(table.name(), ": not used: ", unclear,
                ". A retention time has one column, such as 'RT (min)' or 'retention_s'"));
  }
}

double RetentionColumns::seconds_in(const TextRow& row, const Timed& timed) const {
  const std::string text = Table::text(row, timed.column);
  if (!timed.column || text.empty()) return 0;
  const std::size_t digits = text.find_last_of("0123456789") + 1;
  const std::optional<double> own_s = seconds_of_unit(unit_key(text.substr(digits)));
  return table_.number(row, timed.column, own_s ? text.substr(0, digits) : text).value_or(0) *
         timed.share * own_s.value_or(timed.unit_s.value_or(time_.unit_s.value_or(60)));
}

std::optional<StatedRetention> RetentionColumns::of(const TextRow& row) const {
  if (!time_.column) return std::nullopt;
  try {
    const StatedRetention stated{seconds_in(row, time_), seconds_in(row, tolerance_)};
    if (stated.time_s <= 0) return std::nullopt;
    table_.at(row, time_.column, [&] { check_retention(stated); });
    return stated;
  } catch (const Error& error) {
    warn_(concat(error.what(), ". Until then, that retention time is not used"));
    return std::nullopt;
  }
}

}  // namespace driftd
