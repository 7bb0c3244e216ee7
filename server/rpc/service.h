// Binds the handlers to gRPC, and counts and times every request.
#ifndef RVSM_SERVER_RPC_SERVICE_H_
#define RVSM_SERVER_RPC_SERVICE_H_

#include <atomic>

#include "rvsm/v1/service.grpc.pb.h"
#include "server/metrics.h"
#include "server/rpc/handlers.h"

namespace rvsm {

// Each open call has a thread, so a slow caller holds up only itself.
class MapService final : public v1::MapService::Service {
 public:
  MapService(Engine& engine, Metrics& metrics) : engine_(engine), metrics_(metrics) {}

  // Makes open calls end with UNAVAILABLE after the request they are serving.
  void Drain() { draining_ = true; }

 private:
  using Context = grpc::ServerContext;
  using Status = grpc::Status;

  Status CreateMap(Context* context, const v1::CreateMapRequest* request,
                   v1::CreateMapResponse* response) override {
    return Unary("CreateMap", *context, *request, *response);
  }
  Status DescribeMap(Context* context, const v1::DescribeMapRequest* request,
                     v1::DescribeMapResponse* response) override {
    return Unary("DescribeMap", *context, *request, *response);
  }
  Status ListMaps(Context* context, const v1::ListMapsRequest* request,
                  v1::ListMapsResponse* response) override {
    return Unary("ListMaps", *context, *request, *response);
  }
  Status DeleteMap(Context* context, const v1::DeleteMapRequest* request,
                   v1::DeleteMapResponse* response) override {
    return Unary("DeleteMap", *context, *request, *response);
  }
  Status WaitUntilTrained(Context* context, const v1::WaitUntilTrainedRequest* request,
                          v1::WaitUntilTrainedResponse* response) override {
    return Unary("WaitUntilTrained", *context, *request, *response);
  }
  Status QueryGrid(Context* context, const v1::QueryGridRequest* request,
                   grpc::ServerWriter<v1::QueryGridResponse>* writer) override {
    return Streamed<v1::QueryGridResponse>("QueryGrid", *context, *request, *writer);
  }
  Status GetCostmap(Context* context, const v1::GetCostmapRequest* request,
                    grpc::ServerWriter<v1::GetCostmapResponse>* writer) override {
    return Streamed<v1::GetCostmapResponse>("GetCostmap", *context, *request, *writer);
  }
  Status CheckPath(Context* context, const v1::CheckPathRequest* request,
                   v1::CheckPathResponse* response) override {
    return Unary("CheckPath", *context, *request, *response);
  }
  Status CastRays(Context* context, const v1::CastRaysRequest* request,
                  v1::CastRaysResponse* response) override {
    return Unary("CastRays", *context, *request, *response);
  }
  Status Ingest(Context* context,
                grpc::ServerReaderWriter<v1::IngestResponse, v1::IngestRequest>* stream) override;
  Status QueryPoints(
      Context* context,
      grpc::ServerReaderWriter<v1::QueryPointsResponse, v1::QueryPointsRequest>* stream) override;
  Status Watch(Context* context,
               grpc::ServerReaderWriter<v1::WatchResponse, v1::WatchRequest>* stream) override;

  template <typename Request, typename Response>
  Status Unary(const char* method, Context& context, const Request& request, Response& response) {
    return Serve(method, context,
                 [&](CallContext& call) { return Handle(call, request, response); });
  }

  template <typename Response, typename Request, typename Writer>
  Status Streamed(const char* method, Context& context, const Request& request, Writer& writer) {
    return Serve(method, context, [&](CallContext& call) {
      return Handle(call, request, SendTo<Response>(writer, call));
    });
  }

  template <typename Response, typename Writer>
  static Send<Response> SendTo(Writer& writer, CallContext& call) {
    return [&writer, &call](const Response& response) {
      return writer.Write(response) ? call.check() : absl::CancelledError("the caller has gone");
    };
  }

  // Every request passes through here.
  Status Serve(const char* method, Context& context,
               const std::function<absl::Status(CallContext&)>& handler);

  Engine& engine_;
  Metrics& metrics_;
  std::atomic<bool> draining_ = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_SERVICE_H_
