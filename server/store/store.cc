#include "server/store/store.h"

#include <rocksdb/db.h>

#include "absl/strings/escaping.h"
#include "core/bytes.h"
#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "server/store/rocks_status.h"
#include "server/store/sync_record.h"

namespace rvsm {
namespace {

uint32_t ValueChecksum(std::string_view key, std::string_view value) {
  return static_cast<uint32_t>(Fingerprint(value, Fingerprint(key)));
}

// The value without its checksum.
absl::StatusOr<std::string_view> Verified(Table table, std::string_view key,
                                          std::string_view stored) {
  if (stored.size() >= sizeof(uint32_t)) {
    const std::string_view value = stored.substr(0, stored.size() - sizeof(uint32_t));
    if (ByteReader(stored.substr(value.size())).Fixed<uint32_t>() == ValueChecksum(key, value))
      return value;
  }
  return absl::DataLossError(absl::StrCat("the store is damaged: wrong checksum in table ",
                                          TableName(table), " at key ",
                                          absl::BytesToHexString({key.data(), key.size()})));
}

}  // namespace

const char* TableName(Table table) {
  constexpr const char* kNames[] = {"default", "log",      "placements", "receipts", "images",
                                    "submaps", "evidence", "cells",      "sightings"};
  return kNames[static_cast<size_t>(table)];
}

Store::Writes::Writes(const Store& store)
    : store_(store), batch_(std::make_unique<rocksdb::WriteBatch>()) {}

Store::Writes::~Writes() = default;

void Store::Writes::Put(Table table, std::string_view key, std::string_view value) {
  const uint32_t checksum = ValueChecksum(key, value);
  const rocksdb::Slice whole_key(key);
  const rocksdb::Slice parts[] = {value,
                                  {reinterpret_cast<const char*>(&checksum), sizeof checksum}};
  status_.Update(ToStatus(batch_->Put(store_.handles_.at(table), rocksdb::SliceParts(&whole_key, 1),
                                      rocksdb::SliceParts(parts, 2))));
}

void Store::Writes::Delete(Table table, std::string_view key) {
  status_.Update(ToStatus(batch_->Delete(store_.handles_.at(table), key)));
}

void Store::Writes::DeleteRange(Table table, std::string_view begin, std::string_view end) {
  status_.Update(ToStatus(batch_->DeleteRange(store_.handles_.at(table), begin, end)));
}

size_t Store::Writes::bytes() const { return batch_->GetDataSize(); }

absl::Status Store::CreateTable(Table table) {
  if (Has(table)) return absl::OkStatus();
  rocksdb::ColumnFamilyHandle* handle = nullptr;
  RVSM_RETURN_IF_ERROR(
      ToStatus(db_->CreateColumnFamily(db_->GetOptions(), TableName(table), &handle)));
  handles_[table] = handle;
  return absl::OkStatus();
}

absl::Status Store::DropTable(Table table) {
  if (!Has(table)) return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(ToStatus(db_->DropColumnFamily(handles_.at(table))));
  return ToStatus(db_->DestroyColumnFamilyHandle(handles_.extract(table).mapped()));
}

absl::Status Store::Write(Writes& writes, Durability durability) {
  RVSM_RETURN_IF_ERROR(writes.status_);
  rocksdb::WriteOptions options;
  options.sync = durability == Durability::kSurvivesPowerLoss;
  const auto write = [&] { return ToStatus(db_->Write(options, writes.batch_.get())); };
  RVSM_RETURN_IF_ERROR(
      options.sync && sync_record_ ? sync_record_->Note(*db_, *writes.batch_, write) : write());
  writes.batch_->Clear();
  return absl::OkStatus();
}

absl::Status Store::Sync() {
  Writes nothing(*this);
  return Write(nothing, Durability::kSurvivesPowerLoss);
}

absl::Status Store::Flush() {
  std::vector<rocksdb::ColumnFamilyHandle*> all;
  for (const auto& [table, handle] : handles_) all.push_back(handle);
  rocksdb::FlushOptions options;
  options.allow_write_stall = true;
  return ToStatus(db_->Flush(options, all));
}

absl::StatusOr<std::optional<std::string>> Store::Get(Table table, std::string_view key) const {
  std::string stored;
  const rocksdb::Status status = db_->Get({}, handles_.at(table), key, &stored);
  if (status.IsNotFound()) return std::nullopt;
  RVSM_RETURN_IF_ERROR(ToStatus(status));
  RVSM_ASSIGN_OR_RETURN(const std::string_view value, Verified(table, key, stored));
  stored.resize(value.size());
  return stored;
}

absl::Status Store::Scan(Table table, std::string_view begin, std::string_view end,
                         const Visitor& visit) const {
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  if (!end.empty()) options.iterate_upper_bound = &bound;
  const std::unique_ptr<rocksdb::Iterator> it(db_->NewIterator(options, handles_.at(table)));
  for (it->Seek(begin); it->Valid(); it->Next()) {
    const std::string_view key = it->key().ToStringView();
    RVSM_ASSIGN_OR_RETURN(const std::string_view value,
                          Verified(table, key, it->value().ToStringView()));
    RVSM_RETURN_IF_ERROR(visit(key, value));
  }
  return ToStatus(it->status());
}

absl::Status Store::VerifyFiles() const { return ToStatus(db_->VerifyChecksum()); }

}  // namespace rvsm
