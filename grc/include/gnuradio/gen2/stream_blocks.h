// Blocks that take a stream of samples. All follow its rx_rate, rx_time and rx_freq tags, so a
// rate of 0 will do where the stream starts with rx_rate.
#ifndef INCLUDED_GEN2_STREAM_BLOCKS_H
#define INCLUDED_GEN2_STREAM_BLOCKS_H

#include <gnuradio/block.h>
#include <gnuradio/gen2/options.h>

namespace gr::gen2
{

// Decodes both sides of a conversation as "events". Its optional output is the input, with a
// "frame" tag where each frame starts.
class GR_GEN2_API sniffer : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<sniffer>;
    static sptr make(double rate_hz);
};

// A tag with no radio: a reader's signal in, and its replies out, sample for sample.
class GR_GEN2_API tag_stream : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<tag_stream>;
    static sptr make(const identity &identity, double rate_hz, double extra_t1_us);
};

// What a reader sends in, and what it hears of its own carrier and of the field's tags out.
class GR_GEN2_API channel : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<channel>;
    static sptr make(const field &field, double rate_hz);
};

// Reader commands, as PDUs of one bit a byte on "out".
class GR_GEN2_API pie_decoder : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<pie_decoder>;
    static sptr make(double rate_hz);
};

// FM0 or Miller replies of this many bits on a steady carrier, likewise. With 0 bits they are EPC
// replies, whose PC gives their length.
class GR_GEN2_API backscatter_decoder : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<backscatter_decoder>;
    static sptr make(const link &link, int bits);
};

} // namespace gr::gen2
#endif
