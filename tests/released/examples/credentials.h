// The examples take their credentials from the variables that the `rvsm` commands read.
#ifndef RVSM_EXAMPLES_CREDENTIALS_H_
#define RVSM_EXAMPLES_CREDENTIALS_H_

#include <cstdlib>
#include <fstream>

#include "rvsm/client_options.h"

// NOLINTBEGIN(concurrency-mt-unsafe): nothing here sets a variable.
inline rvsm::ClientOptions CredentialsFromEnvironment() {
  rvsm::ClientOptions options;
  if (const char* file = std::getenv("RVSM_TLS_CA")) options.tls = {.ca_file = file};
  if (const char* file = std::getenv("RVSM_TOKEN_FILE")) std::ifstream(file) >> options.token;
  if (const char* token = std::getenv("RVSM_TOKEN")) options.token = token;
  return options;
}
// NOLINTEND(concurrency-mt-unsafe)

#endif  // RVSM_EXAMPLES_CREDENTIALS_H_
