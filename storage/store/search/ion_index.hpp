#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

#include "storage/store/search/row_filter.hpp"
#include "storage/store/store.hpp"

namespace driftd {

/// One set of results as a number that sorts by run and then by part.
struct PartId {
  static constexpr unsigned part_bits = 24;
  std::uint64_t packed = 0;

  static PartId of(std::uint64_t run_id, std::uint64_t part) {
    return {run_id << part_bits | part};
  }
  [[nodiscard]] std::uint64_t run_id() const { return packed >> part_bits; }
  [[nodiscard]] std::uint32_t part() const { return packed & ((1U << part_bits) - 1); }
};

/// When a sample was acquired, as far as anything says.
double acquired_unix_s(const v1::Results& results, const v1::Run& run);

/// What one set of results is found by, apart from its m/z.
struct PartLabel {
  double unix_s = 0;
  std::string campaign;
  std::string name;
  std::string plate;
  std::string well;
  /// The targets, with adducts, and the matches that were found, in lower case and a line each.
  std::string found;
};

/// Read from the results themselves. Nothing if they are missing or damaged.
std::optional<PartLabel> stored_label(const Store& store, PartId id);

/// Says which stored results may hold the rows that a search wants. It lies beside the store, in
/// the folder `search`, and holds nothing of its own: it is made again whenever it is missing or
/// belongs to another store. One thread at a time may use it.
class IonIndex {
 public:
  /// `store` must outlive it.
  explicit IonIndex(const Store& store);

  /// Takes in a batch of what has been stored, and returns whether more is left.
  bool catch_up();
  /// Deletes it, so that it is made again.
  void discard();

  /// Visits the candidates before `end`, newest first, while `visit` returns true.
  void for_each(const RowFilter& filter, PartId end,
                const std::function<bool(PartId)>& visit) const;
  /// As stored_label gives it, but quickly.
  [[nodiscard]] std::optional<PartLabel> label_of(PartId id) const;

 private:
  void open();
  [[nodiscard]] lmdb::Transaction begin(lmdb::Transaction::Mode mode) const {
    return {*index_, mode};
  }
  void add(lmdb::Transaction& transaction, PartId id) const;

  const Store& store_;
  std::filesystem::path folder_;
  std::unique_ptr<lmdb::Environment> index_;
  /// band, part -> ions, names or sample
  lmdb::Table entries_ = 0;
  lmdb::Table progress_ = 0;
};

}  // namespace driftd
