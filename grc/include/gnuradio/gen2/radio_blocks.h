// Blocks that own a radio, so that the loop from hearing to answering stays out of the scheduler.
// Each streams out what it hears, with a "frame" tag where each frame starts, and sends "events".
#ifndef INCLUDED_GEN2_RADIO_BLOCKS_H
#define INCLUDED_GEN2_RADIO_BLOCKS_H

#include <gnuradio/block.h>
#include <gnuradio/gen2/options.h>

namespace gr::gen2
{

// Carries out one command after another: first `command`, unless that is nil, then those that come
// to the port "commands". When none is left, `then` says what it does: finish, wait or repeat.
class GR_GEN2_API reader : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<reader>;
    static sptr make(const link &link, const radio &radio, const field &field,
                     const backend &backend, const pmt::pmt_t &command, const std::string &then);
    // As the radio took it.
    virtual double rate_hz() const = 0;
};

// An emulated tag on a USRP. A duration of 0 lasts until the flowgraph stops.
class GR_GEN2_API tag : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<tag>;
    static sptr make(const identity &identity, const radio &radio, double rate_hz,
                     double extra_t1_us, double duration_s);
    virtual double rate_hz() const = 0;
};

} // namespace gr::gen2
#endif
