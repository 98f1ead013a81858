#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

// The little of SQLite that UIMF needs. Failures are bad_file Errors with SQLite's reason.
namespace driftd::sqlite {

class Statement {
 public:
  Statement(sqlite3* database, std::string_view sql);

  /// Starts the statement again with these parameters. Texts and blobs are copied.
  template <class... Values>
  Statement& with(const Values&... values) {
    reset();
    int index = 0;
    (bind(++index, values), ...);
    return *this;
  }

  /// Returns whether there is another row.
  bool step();
  /// Ends the statement early, which releases its lock on the file.
  void reset();

  [[nodiscard]] int columns() const;
  [[nodiscard]] std::string name(int column) const;
  [[nodiscard]] std::int64_t integer(int column) const;
  /// Numbers come with all their digits, and NULL as an empty text.
  [[nodiscard]] std::string text(int column) const;
  /// Valid until the next step.
  [[nodiscard]] std::span<const std::byte> blob(int column) const;

 private:
  void bind(int index, std::int64_t value);
  void bind(int index, double value);
  void bind(int index, std::string_view value);
  void bind(int index, std::span<const std::byte> value);
  void check(int code) const;

  sqlite3* database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

class Database {
 public:
  enum class Mode {
    read,
    /// Takes no lock, and passes over any journal or log. The caller must see that nobody writes.
    read_unlocked,
    /// Joins the write-ahead log of another process, and never holds that up.
    read_beside_writer,
    write,
  };
  Database(const std::filesystem::path& path, Mode mode);
  /// Reads a database that a stranger may have made, from bytes that must outlive it.
  explicit Database(std::span<const std::byte> image);

  [[nodiscard]] Statement prepare(std::string_view sql) const { return {database_.get(), sql}; }
  void execute(const std::string& sql);
  [[nodiscard]] bool has_table(std::string_view name) const;

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

}  // namespace driftd::sqlite
