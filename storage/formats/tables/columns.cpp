#include "storage/formats/tables/columns.hpp"

#include "acquisition/run/run_info.hpp"

namespace driftd::columns {

IdentifierColumns::IdentifierColumns(const Table& table, const Warn& warn) {
  const auto add = [&](std::string Identifiers::*member, const ColumnNames& names) {
    try {
      columns_.emplace_back(member, table.find(names));
    } catch (const Error& error) {
      warn(concat(error.what(), ". Until then, neither is used"));
    }
  };
  add(&Identifiers::inchi_key, {"inchi key"});
  add(&Identifiers::inchi, {"inchi", "inchi code"});
  add(&Identifiers::smiles, {"smiles", "isomeric smiles", "canonical smiles"});
  add(&Identifiers::cas, {"cas", "cas number", "cas no", "cas rn"});
  add(&Identifiers::chemical_class, chemical_class);
}

Identifiers IdentifierColumns::of(const TextRow& row) const {
  Identifiers identifiers;
  for (const auto& [member, column] : columns_) {
    if (Table::cell(row, column).size() <= max_text_bytes)
      identifiers.*member = Table::text(row, column);
  }
  // PNNL's library heads its keys InChi.
  if (identifiers.inchi_key.empty() && identifiers.inchi.size() == 27 &&
      identifiers.inchi[14] == '-' && identifiers.inchi[25] == '-')
    std::swap(identifiers.inchi, identifiers.inchi_key);
  return identifiers;
}

std::optional<double> a2_of_unit(std::string_view unit) {
  std::string key = unit_key(unit);
  for (const std::string_view squared : {"squared", "square", "sq", "2"}) {
    if (key.starts_with(squared)) key.erase(0, squared.size());
    if (key.ends_with(squared)) key.erase(key.size() - squared.size());
  }
  if (key == "nm") return 100;
  return key == "a" || key == "aa" || key.starts_with("ang") ? std::optional(1.0) : std::nullopt;
}

std::optional<double> ccs_in(const Table& table, const TextRow& row, Table::Column column) {
  const std::string_view cell = Table::cell(row, column);
  const std::size_t end = std::min(cell.size(), cell.find_first_not_of("0123456789.,'"));
  const double usual_a2 = table.unit(column) == "nm2" ? 100 : 1;
  std::string_view unit = trimmed(cell.substr(end));
  // As in 140.9 ± 0.2 Å².
  const bool with_error = unit.starts_with("\u00b1") || unit.starts_with("+/-");
  if (with_error)
    unit.remove_prefix(std::min(unit.size(), unit.find_first_not_of("\u00b1+/- 0123456789.,")));
  const auto own_a2 = with_error && unit.empty() ? usual_a2 : a2_of_unit(unit);
  const bool with_unit = end > 0 && own_a2;
  const auto value =
      with_unit ? table.number(row, column, cell.substr(0, end)) : table.number(row, column);
  return value ? std::optional(*value * (with_unit ? own_a2.value_or(1) : usual_a2)) : value;
}

std::optional<double> arrival_in(const Table& table, const TextRow& row, std::size_t column) {
  const std::string own =
      unit_key(Table::text(row, table.find({"*ion mobility unit", "*ion mobility units"})));
  const std::string unit = own.empty() ? table.unit(column) : own;
  if (unit.find("k0") != std::string::npos || unit.find("vs") != std::string::npos ||
      unit.starts_with("compensation"))
    fail(Fault::bad_file, table.place(row, column),
         ": it is a mobility or a voltage, and not a time");
  const double factor = unit == "us" || unit == "usec" ? 1e-3
                        : unit == "s" || unit == "sec" ? 1e3
                                                       : 1;
  const auto value = table.number(row, column);
  return value ? std::optional(*value * factor) : value;
}

Polarity polarity_in(const Table& table, const TextRow& row, Table::Column column,
                     int signed_charge) {
  const std::string text = Table::text(row, column);
  if (text.empty()) return signed_charge < 0 ? Polarity::negative : Polarity::unknown;
  return table.at(row, column, [&] { return parse_polarity(text); });
}

}  // namespace driftd::columns
