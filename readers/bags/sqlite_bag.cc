// The messages of one of rosbag2's .db3 files.
#include <sqlite3.h>

#include <map>

#include "absl/strings/str_replace.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/bags/bag_file.h"

namespace rvsm {
namespace {

using SqlDatabase = std::unique_ptr<sqlite3, decltype(&sqlite3_close_v2)>;
using SqlStatement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

std::string_view ColumnBytes(sqlite3_stmt* row, int column) {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(row, column));
  return {data, static_cast<size_t>(sqlite3_column_bytes(row, column))};
}

class SqliteBag final : public BagFile {
 public:
  // `file` is empty unless the database is read from it.
  SqliteBag(MappedFile file, SqlDatabase db, std::string name)
      : file_(std::move(file)), db_(std::move(db)), name_(std::move(name)) {}

  absl::Status ForEachMessage(const Filter& wanted, const Visitor& visit) override {
    std::map<int64_t, Channel> channels;
    std::string ids;
    RVSM_RETURN_IF_ERROR(ForEachRow(
        "SELECT id, name, serialization_format, type FROM topics", [&](sqlite3_stmt* row) {
          const Channel channel{std::string(ColumnBytes(row, 1)), std::string(ColumnBytes(row, 2)),
                                std::string(ColumnBytes(row, 3))};
          const int64_t id = sqlite3_column_int64(row, 0);
          if (wanted(channel) && channels.emplace(id, channel).second)
            absl::StrAppend(&ids, ids.empty() ? "" : ",", id);
          return absl::OkStatus();
        }));
    return ForEachRow("SELECT rowid, topic_id, timestamp, data FROM messages WHERE topic_id IN (" +
                          ids + ") ORDER BY rowid",
                      [&](sqlite3_stmt* row) {
                        const Address address{static_cast<uint64_t>(sqlite3_column_int64(row, 0))};
                        const absl::Status status =
                            visit({channels[sqlite3_column_int64(row, 1)],
                                   sqlite3_column_int64(row, 2), ColumnBytes(row, 3), address});
                        return status.ok() ? status : Within(status, Place(address));
                      });
  }

  absl::StatusOr<std::string_view> Fetch(const Address& address) override {
    bool found = false;
    RVSM_RETURN_IF_ERROR(ForEachRow(absl::StrCat("SELECT data FROM messages WHERE rowid = ",
                                                 static_cast<int64_t>(address.record)),
                                    [&](sqlite3_stmt* row) {
                                      found = true, fetched_ = ColumnBytes(row, 0);
                                      return absl::OkStatus();
                                    }));
    if (!found) return Invalid(Place(address), " is damaged, or changed while it was read");
    return fetched_;
  }

  std::string Place(const Address& address) const override {
    return absl::StrCat(name_, " message ", address.record);
  }

 private:
  absl::Status ForEachRow(const std::string& query,
                          const std::function<absl::Status(sqlite3_stmt*)>& visit) {
    sqlite3_stmt* row = nullptr;
    int result = sqlite3_prepare_v2(db_.get(), query.c_str(), -1, &row, nullptr);
    const SqlStatement owner(row, sqlite3_finalize);
    if (result == SQLITE_OK) result = sqlite3_step(row);
    for (; result == SQLITE_ROW; result = sqlite3_step(row)) {
      RVSM_RETURN_IF_ERROR(visit(row));
      if (++rows_ % 64 == 0) file_.Evict();
    }
    if (result == SQLITE_DONE) return absl::OkStatus();
    return Invalid(
        name_,
        result == SQLITE_ERROR ? " is not a ROS 2 bag" : " is damaged, cut short or unreadable",
        "; SQLite says ", Quoted(sqlite3_errmsg(db_.get())));
  }

  MappedFile file_;
  SqlDatabase db_;
  std::string name_, fetched_;
  uint64_t rows_ = 0;  // That have been read.
};

absl::StatusOr<SqlDatabase> Connect(const std::string& uri, const std::string& name) {
  sqlite3* opened = nullptr;
  const int result =
      sqlite3_open_v2(uri.c_str(), &opened, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
  SqlDatabase db(opened, sqlite3_close_v2);
  if (result != SQLITE_OK) return Invalid("cannot read ", name, ": ", sqlite3_errstr(result));
  // The file must not be able to make a query run its own code.
  sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  sqlite3_db_config(opened, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  sqlite3_drop_modules(opened, nullptr);
  return db;
}

}  // namespace

BagFileOrError OpenSqliteBag(const std::filesystem::path& path, std::string name) {
  // A recorder that was killed leaves its last messages in a file beside this one. Without that,
  // SQLite is told to look for nothing else, so that it needs no right to write in the folder.
  std::error_code error;
  const bool alone = std::ranges::none_of(std::array{"-wal", "-journal"}, [&](const char* ending) {
    return file_size(std::filesystem::path(path.string() + ending), error) > 0 && !error;
  });
  const std::string uri =
      absl::StrCat("file://",
                   absl::StrReplaceAll(absolute(path, error).string(),
                                       {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}),
                   alone ? "?immutable=1" : "");
  RVSM_ASSIGN_OR_RETURN(SqlDatabase db, Connect(uri, name));
  return std::make_unique<SqliteBag>(MappedFile(), std::move(db), std::move(name));
}

BagFileOrError OpenSqliteBag(MappedFile file, std::string name) {
  RVSM_ASSIGN_OR_RETURN(SqlDatabase db, Connect(":memory:", name));
  auto* bytes = reinterpret_cast<unsigned char*>(const_cast<char*>(file.bytes().data()));
  const auto size = std::ssize(file.bytes());
  const int result =
      sqlite3_deserialize(db.get(), "main", bytes, size, size, SQLITE_DESERIALIZE_READONLY);
  if (result != SQLITE_OK) return Invalid("cannot read ", name, ": ", sqlite3_errstr(result));
  return std::make_unique<SqliteBag>(std::move(file), std::move(db), std::move(name));
}

}  // namespace rvsm
