#include "acquisition/relatives/product_marking.hpp"

#include <algorithm>

#include "acquisition/relatives/products.hpp"

namespace driftd {
namespace {

std::string origin_of(const Row& row) {
  return row.parent_mz ? concat("formed after the tube, from m/z ", decimals(*row.parent_mz, 4))
                       : "formed after the tube, from a larger ion";
}

}  // namespace

void mark_products(Results& results, Workers& workers) {
  std::vector<Row> lost;
  for (const Product& product : find_products(results, workers)) {
    Row& row = results.rows[product.row];
    if (!row.ion.confidence) continue;
    row.ion.flags.set(Flag::formed_after_tube);
    if (product.parent != nullptr) row.parent_mz = product.parent->ion.mz;
    if (product.certain()) {
      row.ccs = {.reason = "it " + origin_of(row)};
      if (row.fit) row.fit->unscaled_ccs_a2 = 0;
    }
    if (row.target)
      lost.push_back(
          missing_row(*row.target, row.ion.charge, "the ion at that m/z " + origin_of(row)));
    row.target.reset();
    row.identity = {};
    row.compound.reset();
    row.conformer = 0;
  }
  if (lost.empty()) return;
  // What was listed once for each of its targets is now listed once.
  const auto copies = std::ranges::unique(results.rows, [](const Row& a, const Row& b) {
    return a.ion.flags.has(Flag::formed_after_tube) && a == b;
  });
  results.rows.erase(copies.begin(), copies.end());
  for (Row& row : lost) {
    const TargetMatch wanted = row.target.value_or(TargetMatch{});
    if (std::ranges::none_of(results.rows, [&](const Row& other) {
          return other.target && other.target->name == wanted.name &&
                 other.target->adduct == wanted.adduct;
        })) {
      results.rows.push_back(std::move(row));
    }
  }
}

}  // namespace driftd
