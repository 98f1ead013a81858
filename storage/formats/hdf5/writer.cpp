#include "storage/formats/hdf5/writer.hpp"

#include <cmath>
#include <cstring>
#include <map>

#include "storage/formats/hdf5/library.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::hdf5 {
namespace {

using ColumnList = std::vector<std::string>;

/// In pickle's protocol 0, without the full stop that ends a pickle.
std::string pickled(const ColumnList& names) {
  std::string list = "(l";
  for (const std::string& name : names) list += concat("V", name, "\na");
  return list;
}

/// An "appendable_frame" of pandas, with one block of doubles.
class FrameTable {
 public:
  FrameTable(hid_t file, const std::string& key, const ColumnList& columns)
      : width_(columns.size()),
        group_(H5Gcreate2(file, key.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT), "write"),
        row_(row_type(width_)),
        table_(new_table(group_, row_)) {
    for (const auto& [name, text] : std::initializer_list<std::pair<const char*, std::string>>{
             {"CLASS", "GROUP"},
             {"VERSION", "1.0"},
             {"pandas_type", "frame_table"},
             {"pandas_version", "0.15.2"},
             {"table_type", "appendable_frame"},
             {"encoding", "UTF-8"},
             {"errors", "strict"},
             {"nan_rep", "nan"},
             {"data_columns", "(l."},
             {"index_cols", "(l(I0\nVindex\nta."},
             {"values_cols", pickled({"values_block_0"}) + "."},
             {"non_index_axes", "(l(I1\n" + pickled(columns) + "ta."},
             {"info", "(dI1\n(dVnames\n(lNasVtype\nVIndex\nssVindex\n(dsVvalues_block_0\n(ds."}}) {
      set_attribute(group_, name, text);
    }
    set_attribute(group_, "levels", 1);
    for (const auto& [name, text] : std::initializer_list<std::pair<const char*, std::string>>{
             {"CLASS", "TABLE"},
             {"VERSION", "2.7"},
             {"FIELD_0_NAME", "index"},
             {"FIELD_1_NAME", "values_block_0"},
             {"index_kind", "integer"},
             {"values_block_0_dtype", "float64"},
             {"values_block_0_kind", pickled(columns) + "."},
             {"values_block_0_meta", "N."}}) {
      set_attribute(table_, name, text);
    }
  }

  /// `values` may hold more than the table has columns for.
  void add(std::initializer_list<double> values) {
    const auto index = static_cast<std::int64_t>(rows_++);
    waiting_.append(reinterpret_cast<const char*>(&index), sizeof index);
    waiting_.append(reinterpret_cast<const char*>(values.begin()), width_ * sizeof(double));
    if (rows_ - written_ == chunk_rows) flush();
  }

  void finish() {
    flush();
    set_attribute(table_, "NROWS", static_cast<std::int64_t>(rows_));
  }

 private:
  static constexpr hsize_t chunk_rows = 16384;

  static Handle row_type(hsize_t width) {
    Handle row(H5Tcreate(H5T_COMPOUND, (1 + width) * sizeof(double)), "write");
    const Handle block(H5Tarray_create2(H5T_NATIVE_DOUBLE, 1, &width), "write");
    checked(H5Tinsert(row, "index", 0, H5T_NATIVE_INT64), "write");
    checked(H5Tinsert(row, "values_block_0", sizeof(std::int64_t), block), "write");
    return row;
  }

  static Handle new_table(hid_t group, hid_t row) {
    const hsize_t none = 0;
    const hsize_t any = H5S_UNLIMITED;
    const Handle space(H5Screate_simple(1, &none, &any), "write");
    // Every HDF5 library has these filters, where Blosc needs a plugin.
    const Handle layout(H5Pcreate(H5P_DATASET_CREATE), "write");
    checked(H5Pset_chunk(layout, 1, &chunk_rows), "write");
    checked(H5Pset_shuffle(layout), "write");
    checked(H5Pset_deflate(layout, 1), "write");
    return {H5Dcreate2(group, "table", row, space, H5P_DEFAULT, layout, H5P_DEFAULT), "write"};
  }

  void flush() {
    const hsize_t count = rows_ - written_;
    if (count == 0) return;
    checked(H5Dset_extent(table_, &rows_), "write");
    const Handle part(H5Dget_space(table_), "write");
    checked(H5Sselect_hyperslab(part, H5S_SELECT_SET, &written_, nullptr, &count, nullptr),
            "write");
    const Handle room(H5Screate_simple(1, &count, nullptr), "write");
    checked(H5Dwrite(table_, row_, room, part, H5P_DEFAULT, waiting_.data()), "write");
    waiting_.clear();
    written_ = rows_;
  }

  std::size_t width_;
  Handle group_;
  Handle row_;
  Handle table_;
  std::string waiting_;
  hsize_t rows_ = 0;
  hsize_t written_ = 0;
};

double sign_of(Polarity polarity) {
  return polarity == Polarity::positive ? 1 : polarity == Polarity::negative ? -1 : 0;
}

}  // namespace

struct Writer::Tables {
  OutputFile output;
  bool polarities;
  Polarity usual;
  std::optional<Handle> file;
  std::map<std::string, FrameTable> by_key;

  FrameTable& table(const std::string& key, const ColumnList& columns) {
    return by_key.try_emplace(key, *file, key, columns).first->second;
  }
};

Writer::Writer(const std::filesystem::path& path, bool polarities, Polarity usual, bool overwrite)
    : tables_(new Tables{{path, overwrite}, polarities, usual}) {
  keep_quiet();
  const hid_t file = tables_->file.emplace(
      H5Fcreate(tables_->output.draft().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT),
      "create " + path.string());
  set_attribute(file, "CLASS", "GROUP");
  set_attribute(file, "VERSION", "1.0");
  set_attribute(file, "PYTABLES_FORMAT_VERSION", "2.1");
}

Writer::~Writer() = default;

void Writer::write(const Frame& frame) {
  if (frame.kind != FrameKind::precursor && frame.kind != FrameKind::fragment) return;
  ColumnList columns{"drift_time", "intensity", "mz", "retention_time"};
  if (tables_->polarities) columns.emplace_back("polarity");
  FrameTable& table = tables_->table(frame.kind == FrameKind::precursor ? "ms1" : "ms2", columns);
  const double sign =
      sign_of(frame.polarity == Polarity::unknown ? tables_->usual : frame.polarity);
  const Counts& counts = frame.counts;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      table.add({scan * frame.axes.scan_period_ms, static_cast<double>(counts.values[i]),
                 frame.axes.mz_at(counts.bins[i]), frame.start_s / 60, sign});
    }
  }
}

void Writer::write(const Results& results) {
  FrameTable& table =
      tables_->table("features", {"drift_time", "intensity", "mz", "retention_time", "charge",
                                  "polarity", "ccs", "ccs_sd", "confidence", "flagged"});
  const double unknown = NAN;
  const double start_s =
      results.steps.empty() || results.chromatographic ? unknown : results.steps.front().start_s;
  for (const Row& row : results.rows) {
    if (!row.found()) continue;
    const Ion& ion = row.ion;
    const bool flagged =
        results.flags != Flags{} || ion.flags != Flags{} || row.ccs.flags != Flags{};
    table.add({ion.arrival_ms, ion.intensity, ion.mz,
               (row.elution ? row.elution->retention_s : start_s) / 60,
               ion.charge_unknown() ? unknown : ion.charge, sign_of(results.setting.polarity),
               row.ccs.a2.value_or(unknown), row.ccs.a2 ? row.ccs.sd_a2 : unknown,
               ion.confidence.value_or(unknown), flagged ? 1.0 : 0.0});
  }
}

void Writer::finish() {
  for (auto& entry : tables_->by_key) entry.second.finish();
  checked(H5Fflush(*tables_->file, H5F_SCOPE_GLOBAL), "write " + tables_->output.path().string());
  tables_->by_key.clear();
  tables_->file.reset();
  tables_->output.publish();
}

}  // namespace driftd::hdf5
