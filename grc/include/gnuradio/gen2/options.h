// Settings that several blocks share. A zero or empty one selects the default.
//
// Each block's make() throws std::invalid_argument for a bad setting, and std::runtime_error for a
// radio or file that fails.
#ifndef INCLUDED_GEN2_OPTIONS_H
#define INCLUDED_GEN2_OPTIONS_H

#include <cstdint>
#include <gnuradio/gen2/api.h>
#include <optional>
#include <string>

namespace gr::gen2
{

struct link {
    std::string name = "fm0-40"; // fm0, m2, m4 or m8, a dash, and the BLF in kHz
    double rate_hz = 0;
    double tari_us = 0;
    bool trext = false;
    std::string modulation = "dsb-ask"; // or ssb-ask, pr-ask
    double extra_t1_us = 0;             // outside the standard: agreed with an emulated tag
};

// The same link, checked, with its rate and Tari filled in.
GR_GEN2_API link completed(const link &link);
GR_GEN2_API double blf_hz(const link &link);
GR_GEN2_API double bit_rate_hz(const link &link);

struct radio {
    std::string device = "sim"; // or "uhd:" and UHD's device arguments
    double freq_hz = 0;
    std::string region; // such as fcc or etsi, in place of a reader's frequency
    double tx_gain_db = 0, rx_gain_db = 0;
    double latency_us = 0;
};

// Simulated tags and their air.
struct field {
    int tags = 5;
    std::string scenario; // a file, in place of that many generated tags
    uint64_t seed = 1;
    std::optional<double> noise_db_hz; // in place of the scenario's
};

// Who knows the tags' secrets. With neither database nor server, a temporary back end enrols the
// simulated tags and the secret.
struct backend {
    std::string suite; // paper, ascon or aes; without one, the reader does not authenticate
    std::string database;
    std::string server, credentials;
    std::string secret; // in hex: the paper's ID and SSK, or a key
};

// Who an emulated tag is: a tag file, or else an EPC, a secret or both.
struct identity {
    std::string epc;
    std::string secret; // as a back end's; a key is AES's, unless "ascon:" comes first
    std::string file;
    uint64_t seed = 0; // any but 0 repeats the tag's random numbers, for tests
};

} // namespace gr::gen2
#endif
