// Makes the C library's objects from the blocks' settings.
#ifndef INCLUDED_GEN2_LIB_SETUP_H
#define INCLUDED_GEN2_LIB_SETUP_H

#include "c_calls.h"
#include <gen2/backend.h>
#include <gen2/radio.h>
#include <gen2/reader.h>
#include <gen2/tag.h>
#include <gnuradio/gen2/options.h>

namespace gr::gen2
{

gen2_link to_link(const link &link);
owned<gen2_scenario> make_scenario(const field &field);
// The config gives the tag its times.
owned<gen2_tag> make_tag(const identity &identity, gen2_tag_config config);

bool simulated(const radio &radio);
// The config gives the rest.
owned<gen2_radio> open_radio(const radio &radio, gen2_radio_config config);
gen2_radio_status status_of(const gen2_radio *radio);

// All that a reader keeps from one command to the next.
struct reader_rig {
    reader_rig(const link &link, const radio &radio, const field &field, const backend &backend);

    gen2_reader_config config{};
    const gen2_suite *suite = nullptr;
    owned<gen2_scenario> scenario{nullptr, nullptr};
    owned<gen2_backend> secrets{nullptr, nullptr};
    owned<gen2_radio> device{nullptr, nullptr};
};

} // namespace gr::gen2
#endif
