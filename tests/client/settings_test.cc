// A map's geometry, a batch's body and clock warnings, between the SDK and the built server.
#include <grpcpp/create_channel.h>

#include "absl/time/clock.h"
#include "core/evidence/occupancy_grid.h"
#include "rvsm/uploader.h"
#include "rvsm/v1/service.grpc.pb.h"
#include "tests/support/expect.h"
#include "tests/support/server_process.h"
#include "wire/arrays.h"
#include "wire/batch.h"
#include "wire/planning.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

class Settings : public testing::Test {
 protected:
  static MapSpec Preset(const char* name) {
    MapSpec spec = PresetSpec(name).value_or(MapSpec());
    spec.name = name;
    return spec;
  }

  ServerProcess server_;
  Client client_ = server_.Connect();
};

TEST_F(Settings, ComeBackAsGivenAfterACrash) {
  MapSpec spec = sim::StreetSpec("map");
  spec.voxel_size_m = 0.11;
  spec.clock_tolerance_s = 0;
  spec.body = {{{-1, -2, -3}, {4, 5, 6}}, {}};
  Must(client_.CreateMap(spec));
  server_.Kill();
  server_.Start();
  const MapSpec stored = Must(server_.Connect().DescribeMap("map")).spec;
  EXPECT_EQ(stored, spec);
  EXPECT_FALSE(stored.scaled_by_tile);
}

TEST_F(Settings, APresetMatchesAMapThatWasCreatedWithoutItsGeometry) {
  for (const char* name : {"semantic-kitti", "nyu13"}) {
    MapSpec plain = Preset(name);
    plain.voxel_size_m = 0;
    plain.body.clear();
    Must(client_.CreateMap(plain));
    EXPECT_EQ(Must(client_.CreateMap(Preset(name))).spec, plain);
  }
}

TEST_F(Settings, OnlyAPresetsVoxelSizeGivesWayToTheTileSize) {
  MapSpec spec = Preset("nyu13");
  spec.tile_size_m = 8;
  const MapSpec created = Must(client_.CreateMap(spec)).spec;
  EXPECT_EQ(created, spec);
  EXPECT_DOUBLE_EQ(VoxelSizeM(created), 0.2);
  spec.voxel_size_m = 0.06;
  EXPECT_THAT(client_.CreateMap(spec), IsInvalid("must be from 0.1 to 0.8"));
}

TEST_F(Settings, BothAnAckAndAnUploaderTellOfAClockThatIsAhead) {
  Must(client_.CreateMap(sim::StreetSpec("map")));
  const sim::Scan scan = ThinScan(0, 1);
  Batch batch = scan.ToBatch(0);
  EXPECT_EQ(Must(client_.Ingest("map", batch)).clock_warnings, 0);
  batch.id = 1;
  batch.time_ns = absl::ToUnixNanos(absl::Now() + absl::Hours(1));
  const Ack ack = Must(client_.Ingest("map", batch));
  EXPECT_EQ(ack.clock_warnings, 1);
  EXPECT_THAT(ack.clock_warning, HasSubstr("clock is ahead"));

  const auto uploader = Must(Uploader::Start(
      {.server = server_.address(), .map = "map", .when_full = WhenFull::kRefuseNewest}));
  for (batch.id = 1; batch.id <= 3; ++batch.id) Must(uploader->Submit(batch));
  Must(uploader->Flush());
  EXPECT_EQ(uploader->stats().acknowledged, 3);
  EXPECT_EQ(uploader->stats().clock_warnings, 2);  // The first was a duplicate.
  EXPECT_THAT(uploader->stats().clock_warning, HasSubstr("clock is ahead"));
}

TEST_F(Settings, AWatcherGetsOccupancyInTheEncodingThatItReads) {
  Must(client_.CreateMap(sim::StreetSpec("map")));
  Must(client_.Ingest("map", Cloud().Add({1, 1, 1}, sim::kRoad).ToBatch()));
  const auto stub = v1::MapService::NewStub(
      grpc::CreateChannel(server_.address(), grpc::InsecureChannelCredentials()));
  const auto watch = [&](uint32_t encoding) {
    grpc::ClientContext context;
    const auto stream = stub->Watch(&context);
    v1::WatchRequest request;
    request.set_map("map");
    request.set_occupancy(true);
    request.set_occupancy_encoding(encoding);
    ToProto(Eigen::AlignedBox3d(Eigen::Vector3d(1, 1, 1), Eigen::Vector3d(2, 2, 2)),
            *request.mutable_box());
    v1::WatchResponse response;
    EXPECT_TRUE(stream->Write(request) && stream->Read(&response));
    context.TryCancel();
    return response.tiles().empty() ? "" : response.tiles(0).occupancy();
  };
  const std::string newest = watch(kNewestTileEncoding);
  ASSERT_FALSE(newest.empty());
  const OccupancyGrid grid = Must(OccupancyGrid::Decode(newest));
  EXPECT_EQ(newest, grid.Encode());
  EXPECT_EQ(watch(0), grid.EncodeFormat1());
}

TEST(TraversalOnTheWire, KeepsItsStepDown) {
  v1::Traversal message;
  ToProto(Traversal{.step_down_m = 0.07}, message);
  EXPECT_EQ(FromProto(message).step_down_m, 0.07);
}

TEST(BodyOnTheWire, GoesWithPlainAndCompactPoints) {
  const sim::Scan scan = ThinScan(0, 1);
  Batch batch = scan.ToBatch(0);
  batch.body = {{{-1, -2, -3}, {4, 5, 6}}, {}};
  for (const double step_m : {0.0, kCompactStepM}) {
    v1::Batch message;
    Must(ToProto(batch, message, step_m));
    EXPECT_THAT(message.body(), ElementsAre(-1, -2, -3, 4, 5, 6, 0, 0, 0, 0, 0, 0));
    BatchArrays arrays;
    EXPECT_EQ(Must(FromProto(message, arrays)).body, batch.body);
    message.add_body(1);
    EXPECT_THAT(FromProto(message, arrays), IsInvalid("6 numbers for each box, found 13"));
  }
}

}  // namespace
}  // namespace rvsm
