// Makes the C library's objects for the blocks that run no job.
#ifndef INCLUDED_GEN2_LIB_SETUP_H
#define INCLUDED_GEN2_LIB_SETUP_H

#include "c_calls.h"
#include <gen2/link.h>
#include <gen2/scenario.h>
#include <gen2/tag.h>
#include <gnuradio/gen2/options.h>

namespace gr::gen2
{

gen2_link to_link(const link &link);
owned<gen2_scenario> make_scenario(const field &field);
// The config gives the tag its times.
owned<gen2_tag> make_tag(const identity &identity, gen2_tag_config config);

// In hex. A secret is the paper's ID and SSK, or a key, which may come after its suite and a colon.
struct secret_parts {
    std::string named_suite, id, ssk, key;
};
secret_parts split_secret(const std::string &text);

} // namespace gr::gen2
#endif
