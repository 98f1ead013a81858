#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

#include "storage/formats/hdf5/sources.hpp"

namespace driftd::hdf5 {
namespace {

/// The texts in a pickled list, which is read as lines and never evaluated.
std::vector<std::string> names_in_pickle(const std::string& pickle) {
  std::vector<std::string> names;
  std::istringstream lines(pickle);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("(l")) line.erase(0, 2);
    if (line.starts_with('a')) line.erase(0, 1);
    if (line.starts_with('V')) names.push_back(line.substr(1));
    if (line.starts_with("S'") && line.size() > 2) names.push_back(line.substr(2, line.size() - 3));
  }
  return names;
}

struct Point {
  double minutes = 0;
  double drift_ms = 0;
  double mz = 0;
  double intensity = 0;
  /// Only our own files have it, where a run has both.
  double polarity = 0;
};

class PointTable {
 public:
  PointTable(hid_t file, const std::string& key) : table_(open_dataset(file, key + "/table")) {
    constexpr std::array<std::pair<std::string_view, double Point::*>, 5> columns{
        {{"drift_time", &Point::drift_ms},
         {"mz", &Point::mz},
         {"intensity", &Point::intensity},
         {"retention_time", &Point::minutes},
         {"polarity", &Point::polarity}}};
    constexpr std::size_t needed = 3;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (!locate(columns[i].first, columns[i].second) && i < needed)
        fail(Fault::bad_file, "its table ", key, " has no column ", columns[i].first);
    }
  }

  [[nodiscard]] std::size_t size() const { return length_of(table_); }

  [[nodiscard]] std::vector<Point> read(std::size_t first, std::size_t count) const {
    std::vector<Point> points;
    for (const auto& [member, places] : places_) {
      std::size_t width = 0;
      const std::vector<double> numbers = read_member(table_, member, first, count, width);
      points.resize(count);
      for (const auto& [index, field] : places) {
        if (index >= width) fail(Fault::bad_file, "a table has fewer columns than it names");
        for (std::size_t i = 0; i < count; ++i) {
          points[i].*field = numbers[i * width + index];
          if (!std::isfinite(points[i].*field))
            fail(Fault::bad_file, "row ", first + i, " holds a NaN or an infinity");
        }
      }
    }
    return points;
  }

 private:
  bool locate(std::string_view column, double Point::*field) {
    for (const std::string& member : members_of(table_)) {
      const auto names = names_in_pickle(text_attribute(table_, member + "_kind"));
      const auto found = std::ranges::find(names, column);
      if (found == names.end()) continue;
      places_[member].emplace_back(static_cast<std::size_t>(found - names.begin()), field);
      return true;
    }
    return false;
  }

  Handle table_;
  /// By member of a row, which of its numbers go where.
  std::map<std::string, std::vector<std::pair<std::size_t, double Point::*>>> places_;
};

class DeimosSpectra final : public spectra::Source {
 public:
  explicit DeimosSpectra(hid_t file) {
    for (const FrameKind kind : {FrameKind::precursor, FrameKind::fragment}) {
      const std::string key = kind == FrameKind::precursor ? "ms1" : "ms2";
      if (!has(file, key)) continue;
      if (!has(file, key + "/table")) {
        fail(Fault::bad_file, "its ", key,
             " is not a table; save it with pandas' format=\"table\", as DEIMoS does");
      }
      index(kind, tables_.try_emplace(kind, file, key).first->second);
    }
    next_ = frames_.begin();
  }

  [[nodiscard]] RunInfo info() const override { return {}; }
  [[nodiscard]] double progress() const override {
    return read_ / std::max(1.0, static_cast<double>(frames_.size()));
  }

  std::optional<spectra::Spectrum> next() override {
    if (next_ == frames_.end()) return std::nullopt;
    auto& [key, rows] = *next_++;
    const auto [minutes, kind, sign] = key;
    const auto points = std::make_shared<const std::vector<Point>>(
        rows.points.empty() ? tables_.at(kind).read(rows.first, rows.count)
                            : std::exchange(rows.points, {}));
    const auto column = [&](double Point::*field) {
      return [points, field] {
        std::vector<double> values(points->size());
        std::ranges::transform(*points, values.begin(), field);
        return values;
      };
    };
    return spectra::Spectrum{.frame = ++read_,
                             .kind = kind,
                             .polarity = sign > 0   ? Polarity::positive
                                         : sign < 0 ? Polarity::negative
                                                    : Polarity::unknown,
                             .start_s = 60 * minutes,
                             .drift = column(&Point::drift_ms),
                             .mz = column(&Point::mz),
                             .intensity = column(&Point::intensity)};
  }

 private:
  using Key = std::tuple<double, FrameKind, double>;
  /// Where a frame's points are; or the points, if they do not lie together.
  struct Rows {
    std::size_t first = 0;
    std::size_t count = 0;
    std::vector<Point> points;
  };

  void index(FrameKind kind, const PointTable& table) {
    const auto each_point = [&](const auto& visit) {
      constexpr std::size_t rows_at_once = 1 << 16;
      for (std::size_t row = 0; row < table.size();) {
        for (const Point& point : table.read(row, std::min(rows_at_once, table.size() - row)))
          visit(frames_[{point.minutes, kind, point.polarity}], point, row++);
      }
    };
    bool together = true;
    each_point([&](Rows& rows, const Point&, std::size_t row) {
      if (rows.count == 0) rows.first = row;
      together = together && rows.first + rows.count++ == row;
    });
    if (together) return;
    if (table.size() > 2 * std::size_t{max_points})
      fail(Fault::bad_file, "its points are too many to put in order; sort them by retention_time");
    each_point([](Rows& rows, const Point& point, std::size_t) { rows.points.push_back(point); });
  }

  std::map<FrameKind, PointTable> tables_;
  std::map<Key, Rows> frames_;
  std::map<Key, Rows>::iterator next_;
  std::uint32_t read_ = 0;
};

}  // namespace

std::unique_ptr<spectra::Source> deimos_spectra(hid_t file) {
  return std::make_unique<DeimosSpectra>(file);
}

}  // namespace driftd::hdf5
