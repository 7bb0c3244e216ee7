// Keeps other sites' pages from reading a server that asks for no credentials. Such a page can
// point its own name at this machine, but the Host header then still has that name.
#ifndef RVSM_SERVER_HTTP_HOST_CHECK_H_
#define RVSM_SERVER_HTTP_HOST_CHECK_H_

#include <string>
#include <vector>

#include "server/process/address.h"

namespace rvsm {

// Whether the header names loopback, the listener or one of `names`. Beyond loopback any address in
// digits passes too, since no one else can own it.
bool IsOwnHost(std::string header, const Address& listener, const std::vector<std::string>& names);

}  // namespace rvsm

#endif  // RVSM_SERVER_HTTP_HOST_CHECK_H_
